import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, pymoo_operators
from tests.cases import REFERENCE

PAIR = ["processing_time", "weighted_completion"]


def test_pymoo_gets_the_reference_and_shows_igd(melbourne, capsys):
    problem, reference = MRSRPProblem(melbourne, PAIR), mr.reference(melbourne, PAIR)
    assert problem.pareto_front().tolist() == reference.values.tolist()
    assert problem.ideal_point().tolist() == reference.ideal.tolist()
    assert problem.nadir_point(use_cache=False).tolist() == reference.nadir.tolist()
    minimize(problem, NSGA2(pop_size=10, **pymoo_operators(problem)), ("n_gen", 1), seed=1, verbose=True)
    header, row = ([cell.strip() for cell in line.split("|")] for line in capsys.readouterr().out.splitlines()[1::2])
    assert 0 < float(row[header.index("igd")]) < 10


def test_one_objective_gives_the_optimum(melbourne):
    problem = MRSRPProblem(melbourne)
    assert problem.pareto_front().shape == (1, 1)
    assert problem.ideal_point() == problem.nadir_point() == pytest.approx([REFERENCE["melbourne"]])


def test_another_problem_has_none_and_a_subclass_may_bring_its_own(melbourne):
    class Doubled(MRSRPProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"] = 2 * out["F"]

    class Known(MRSRPProblem):
        def _calc_pareto_front(self):
            return reference.values[:2]

    reference = mr.reference(melbourne, PAIR)
    others = [Doubled(melbourne, PAIR), MRSRPProblem(melbourne, PAIR, at_most={"makespan": 30})]
    for problem in (*others, MRSRPProblem(mr.generate(points=5), PAIR)):
        assert (problem.pareto_front(), problem.ideal_point(), problem.nadir_point()) == (None, None, None)
    assert Known(melbourne, PAIR).nadir_point().tolist() == reference.values[:2].max(axis=0).tolist()
