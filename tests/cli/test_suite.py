import mrsrp_evo as mr

QUICK = "--method nsga2-pymoo --generations 3 --population 10"


def cells(out):
    return [line.split() for line in out.splitlines()]


def test_the_suite_is_listed(run):
    assert [row[0] for row in cells(run("suite small")[1])[1:-2]] == mr.suite("small")
    rows = cells(run("suite --all")[1])
    assert ["melbourne", "small", "17", "4", "784.01", "0.00%", "37*", "37*", "34*"] in rows
    assert ["paper-n2-v1", "2", "1", "561.80", "0.00%"] in rows
    assert run("suite tiny")[0] == run("suite small --all")[0] == 2


def test_fixed_scores_do_not_depend_on_the_other_fronts(run):
    name = "roads-n16-v4-s1"
    out = run(f"front {name} {QUICK} --out a.json")[1]
    run(f"front {name} --evaluations 5000 --out b.json")
    expected = f"{mr.reference(name).score(mr.load_front('a.json', mr.load(name))).hypervolume:.4f}"
    assert f"hypervolume {expected}," in out
    alone, together = (cells(run(f"compare {name} {files}")[1])[1] for files in ("a.json", "a.json b.json"))
    assert alone[2:5] != together[2:5]
    assert alone[5:] == together[5:]
    assert alone[5] == expected


def test_a_problem_with_ceilings_needs_a_reference_of_ones_own(run):
    assert "reference" not in run(f"front melbourne {QUICK} --at-most makespan=90 --out a.json")[1]
    run("front melbourne --evaluations 5000 --at-most makespan=90 --out b.json")
    run(f"front melbourne {QUICK} --out free.json")
    assert "fixed" not in run("compare melbourne free.json a.json")[1]
    run("compare melbourne a.json --save-reference r.json")
    rows = cells(run("compare melbourne a.json b.json --reference r.json --save-reference r.json")[1])
    assert float(rows[1][5]) == 1 < float(rows[2][5])
    assert mr.load_reference("r.json").version == 2
    status, _, error = run("compare melbourne free.json --reference r.json")
    assert status == 2
    assert "free.json: the ceilings differ" in error
