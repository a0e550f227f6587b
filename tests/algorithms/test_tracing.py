"""Profilers, tracers and debuggers work on a user's method, and afterwards."""

import bdb
import subprocess
import sys
import time

import mrsrp_evo as mr
from mrsrp_evo.algorithms._own import watchdog
from mrsrp_evo.runs import _overrun

# In a process of its own, since the fault is a hang that no signal ends.
TRACED = """
import cProfile, sys
import mrsrp_evo as mr
from mrsrp_evo.runs import _overrun

instance, called = mr.load("melbourne"), set()

def quick(run):
    run.evaluate(range(instance.tour_length))

def stuck(run):
    quick(run)
    while True:
        len("")

def tracer(frame, event, argument):
    called.add(frame.f_code.co_name)
    sum(range(1000))  # so that the watchdog strikes here
    return tracer

mr.solve(instance, quick)
cProfile.Profile().runcall(mr.solve, instance, quick)
_overrun.SILENT_SECONDS = 0.1
sys.settrace(tracer)
print(mr.solve(instance, stuck).notes[0], "stuck" in called, sys.gettrace() is tracer)
"""


def test_a_method_can_be_profiled_and_traced_even_if_it_must_be_ended():
    done = subprocess.run([sys.executable, "-c", TRACED], capture_output=True, text=True, timeout=300, check=True)
    assert done.stdout.startswith("The method was ended")
    assert done.stdout.endswith("True True\n")


def test_a_method_that_waits_in_a_debugger_is_not_ended(melbourne, monkeypatch):
    class Waiting(bdb.Bdb):
        def user_line(self, frame):
            time.sleep(0.5)
            self.set_continue()

    def method(run):
        tracer = sys.gettrace()
        Waiting().runcall(lambda: run.details.update(reached=True))
        sys.settrace(tracer)
        run.evaluate(range(melbourne.tour_length))

    monkeypatch.setattr(_overrun, "SILENT_SECONDS", 0.2)
    monkeypatch.setattr(watchdog, "SECONDS_BETWEEN_LOOKS", 0.02)
    result = mr.solve(melbourne, method)
    assert (result.details["reached"], result.notes) == (True, ())
