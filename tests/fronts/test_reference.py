import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.fronts import Reference, ReferenceScore
from tests.cases import SAMPLES, case, seeds, unservable

PAIR = ["weighted_completion", "processing_time"]
# Scaled, these are (0, 1), (0.25, 0.5) and (1, 0).
STEPS = [[1, 30], [2, 20], [5, 10]]
VOLUME = 0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1


def quick(instance, objectives=PAIR, **more):
    return mr.front(instance, "nsga2-pymoo", objectives=objectives, generations=2, population=10, **more).front


def test_scores_worked_out_by_hand():
    reference = Reference.from_fronts([STEPS[::-1], [[2, 20], [9, 90]]])
    assert (reference.values.tolist(), reference.ideal.tolist(), reference.nadir.tolist()) == (STEPS, [1, 10], [5, 30])
    assert reference.score(STEPS) == ReferenceScore(1, 0, 0, 1)
    score = reference.score([3, 20])
    assert (score.hypervolume, score.igd_plus, score.epsilon) == pytest.approx((0.36 / VOLUME, 1.25 / 3, 0.5))
    assert reference.score([[3, 20], [3, 20], [4, 25]]) == score


def test_fronts_outside_the_box_are_ranked_and_nothing_comes_last():
    reference = Reference.from_fronts([STEPS])
    fronts = [[[5.4, 10]], [[6.6, 40], [99, 0]], [[9.4, 10]], [], None, np.empty((0, 2))]
    assert reference.scores(fronts) == pytest.approx([0, -0.5, -1, *[-np.inf] * 3])
    assert reference.score([]) == ReferenceScore(-np.inf, np.inf, np.inf, 1)
    assert reference.score(quick(unservable())).hypervolume == -np.inf


def test_a_span_of_0_counts_as_1():
    assert Reference.from_fronts([[7, 7]]).score([7.1, 7.6]).hypervolume == pytest.approx(0.5 / 1.21)


def test_gained_points_raise_the_version_and_leave_the_scale():
    old = Reference.from_fronts([STEPS], proven=True)
    assert old.with_fronts([STEPS, [[3, 25]], []]) is old
    new = old.with_fronts([[0, 31]])
    assert (new.version, len(new), new.proven, new.to_dict()["scale"]) == (2, 4, False, old.to_dict()["scale"])
    assert new.score(new.values).hypervolume == pytest.approx(1 + 0.25 * 0.05 / VOLUME)
    assert new.score(STEPS).hypervolume == 1
    assert new.score(STEPS).igd_plus > 0


@settings(max_examples=20)
@given(seeds, st.integers(1, 6))
def test_with_any_number_of_objectives_a_reference_scores_1_and_other_fronts_do_not_matter(seed, width):
    fronts = np.random.default_rng(seed).random((3, 5, width))
    reference = Reference.from_fronts(fronts)
    assert reference.score(reference.values) == ReferenceScore(1, 0, 0, 1)
    for indicator in ("hypervolume", "igd_plus", "epsilon"):
        alone = [getattr(reference.score(front), indicator) for front in fronts]
        assert reference.scores(fronts, indicator).tolist() == alone


@pytest.mark.parametrize("front", [[1, 2, 3], [[1]], [[1, np.nan]], [[[1, 2]]], "ab", 3, [[], []]])
def test_what_is_no_front_is_refused(front):
    with pytest.raises(mr.InputError):
        Reference.from_fronts([STEPS]).score(front)


def test_a_result_and_values_of_another_width_are_refused(melbourne):
    with pytest.raises(mr.InputError, match="give its `front`"):
        mr.reference(melbourne).score(mr.front(melbourne, "nsga2-pymoo", generations=1, population=10))
    result = mr.solve(melbourne, "scheduling")
    for plans in (result, result.plan, [result.plan]):
        with pytest.raises(mr.InputError, match="give objective values, or a Front"):
            mr.reference(melbourne, "weighted_completion").score(plans)
    with pytest.raises(mr.InputError, match="each of 2 objectives"):
        mr.reference(melbourne).scaled([[1], [2]])


def test_a_reference_needs_a_feasible_point():
    with pytest.raises(mr.InputError, match="at least one feasible point"):
        Reference.from_fronts([[], None])


def test_columns_are_matched_by_name(melbourne):
    pandas = pytest.importorskip("pandas")
    front, reference, turned = quick(melbourne), mr.reference(melbourne), mr.reference(melbourne, PAIR[::-1])
    assert turned.values.tolist() == reference.values[::-1, ::-1].tolist()
    assert turned.ideal.tolist() == reference.ideal[::-1].tolist()
    expected = pytest.approx(reference.score(front.values).igd_plus)
    assert turned.score(front).igd_plus == turned.score(pandas.DataFrame(front.records())).igd_plus == expected
    with pytest.raises(mr.InputError, match="the columns are"):
        reference.score(pandas.DataFrame(front.values, columns=["weighted_completion", "flow_time"]))


def test_a_front_of_another_problem_is_refused(melbourne):
    def travel_time(plan):
        return 1.0 + len(plan.routes[0])

    pair = ["weighted_completion", "travel_time"]
    reference = mr.reference(melbourne, pair)
    others = {
        "not for 'melbourne-unpooled'": quick(case("melbourne-unpooled"), pair),
        "not for weighted_completion, processing_time": quick(melbourne),
        "ceilings differ": quick(melbourne, pair, at_most={"makespan": 60}),
        "a user's function": quick(melbourne, [pair[0], travel_time]),
    }
    for cause, front in others.items():
        with pytest.raises(mr.InputError, match=cause):
            reference.score(front)
        assert Reference.from_fronts(front).score(front).hypervolume == 1
    front = quick(melbourne, pair)
    assert reference.score(mr.Front(pair, front.plans, front.values)) == reference.score(front)


def test_the_frozen_sample_opens_and_is_written_back_alike(tmp_path, melbourne):
    reference = mr.load_reference(SAMPLES / "reference-v1.json")
    assert (reference.version, reference.own, reference.at_most) == (2, ("mine",), {"makespan": 40})
    assert (reference.fingerprint, reference.metadata) == (melbourne.fingerprint, {"by": "Zoë"})
    assert reference.score(reference.values).hypervolume == pytest.approx(1 + 0.5 * 0.3 / VOLUME)
    reference.save(tmp_path / "r.json.gz")
    copies = mr.load_reference(tmp_path / "r.json.gz"), pickle.loads(pickle.dumps(reference))
    assert all(copy == reference and not copy.values.flags.writeable for copy in copies)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": []}, "at least one point"),
        ({"values": [[1, 2], [3]]}, r"values\[1\]"),
        ({"values": [[1, "2"]]}, "must be a number"),
        ({"version": 2}, "upgrade"),
        ({"format": "mrsrp-front"}, "format must be"),
        ({"proven": "yes"}, "true or false"),
        ({"objectives": ["a", "a"]}, "different names"),
        ({"scale": {"ideal": [2, 2], "nadir": [1, 3], "corner": 1.1, "volume": 1}}, "below ideal"),
        ({"scale": {"ideal": [1, 2], "nadir": [2, 3], "corner": 1.2, "volume": 1}}, "corner"),
        ({"scale": {"ideal": [1, 2], "nadir": [2, 3], "corner": 1.1, "volume": 0}}, "volume"),
    ],
)
def test_a_damaged_file_is_refused(change, cause, tmp_path):
    document = json.loads((SAMPLES / "reference-v1.json").read_text("utf-8"))
    (tmp_path / "r.json").write_text(json.dumps(document | change))
    with pytest.raises(mr.InputError, match=f"r.json.*{cause}"):
        mr.load_reference(tmp_path / "r.json")
