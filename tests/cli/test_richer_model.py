"""Waiting, unserved points and timing rules on the command line."""

import dataclasses
import re
from pathlib import Path

import mrsrp_evo as mr
from tests.io.texts import SOLOMON


def test_check_shows_waiting_lateness_and_the_unserved(run):
    Path("t101").write_text(SOLOMON.replace("0   100", "20   100").replace("200", "34"))
    assert run("convert t101 --windows --out case.json")[0] == 0
    instance = mr.load("case.json")
    instance.replace(points=[dataclasses.replace(point, fallback=80) for point in instance.points]).save("case.json")
    Path("plan.sol").write_text("Route #1: 1 2")
    status, out, _ = run("check case.json plan.sol")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert "Unserved, 1 of 3 points" in out
    for row in ("1 1 15.00 20.00 30.00", "3 1 80.00", "weighted_tardiness 1.0000", "waiting in all 15.0000"):
        assert row.split() in rows
    assert run("check case.json plan.sol --at-most weighted_tardiness=0")[0] == 1


def test_a_rule_goes_into_a_file_by_name_and_is_asked_for_again(run):
    Path("t101").write_text(SOLOMON)
    Path("mine.py").write_text("def slow(leg, data):\n    return 2 * leg.travel\n")
    Path("plan.sol").write_text("Route #1: 1 2\nRoute #2: 3")
    assert run("convert t101 --travel mine.py:slow --out case.xlsx")[0] == 0
    assert run("convert case.xlsx --out case.json")[0] == 0
    status, _, error = run("check case.json plan.sol")
    assert (status, "--travel mine.py:name" in error) == (2, True)
    out = run("check case.json plan.sol --travel mine.py:slow")[1]
    assert re.search(r"Timed by the travel rule 'slow'.*scores 35\.00", out, re.DOTALL)
    status, _, error = run("check case.json plan.sol --travel mine.py:slwo")
    assert (status, "Did you mean 'slow'" in error) == (2, True)
