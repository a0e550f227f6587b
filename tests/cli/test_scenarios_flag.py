import json

import pytest

import mrsrp_evo as mr

DRAWING = "--scenarios count=40,travel=0.3,correlation=0.5"


def test_solve_and_check_take_statistics(run, melbourne, tmp_path):
    ceiling = "--at-most chance(makespan,above=40)=0.5"
    code, out, _ = run(
        f"solve melbourne --evaluations 100 --objective mean(flow_time) {ceiling} {DRAWING} --out p.json"
    )
    scenarios = mr.Scenarios.lognormal(40, travel=0.3, correlation=0.5)
    estimate = scenarios.mean("flow_time").estimate(mr.load_plan("p.json", melbourne))
    assert code == 0
    assert f"On 2,000 fresh scenarios, mean(flow_time) is {estimate}" in out
    assert json.loads((tmp_path / "p.json").read_text())["fresh"][0] == estimate._asdict()
    scenarios.save("s.npz")
    code, out, _ = run("check melbourne p.json --scenarios s.npz --at-most mean(flow_time)=1")
    assert code == 1
    assert f"mean(flow_time) is {estimate.planned:.10g}, over its ceiling" in out


def test_a_front_lists_its_fresh_values(run):
    code, out, _ = run(f"front melbourne --evaluations 300 --objectives worst(makespan,0.5),processing_time {DRAWING}")
    assert code == 0
    assert "worst(makespan, 0.5)" in out.partition("On fresh scenarios:")[2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve melbourne --objective mean(makespan)", "give --scenarios"),
        (f"solve melbourne {DRAWING}", "no objective or ceiling uses the scenarios"),
        (f"solve melbourne --objective chance(makespan) {DRAWING}", "chance(NAME, ABOVE)"),
        (f"solve melbourne --at-most chance(makespan,30)=10 {DRAWING}", "a share from 0 to 1"),
        ("solve melbourne --objective mean(makespan) --scenarios count=9,travle=1", "Did you mean 'travel'"),
        (f"solve melbourne --objective mean(makespan) --bound {DRAWING}", "cannot go with --objective mean(makespan)"),
        ("bound melbourne --objective mean(flow_time)", "nothing can be proven with mean(flow_time)"),
    ],
)
def test_a_wrong_request_gets_its_cause(run, line, cause):
    code, _, err = run(line)
    assert code == 2
    assert cause in " ".join(err.split())
