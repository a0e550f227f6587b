import faulthandler
import gc
import os
import signal
import sys
import threading

import pytest
from hypothesis import HealthCheck, settings

import mrsrp_evo as mr
from mrsrp_evo._base.precompiling import GROUPS, precompile
from tests.waiting import PATIENCE

os.environ.setdefault("MPLBACKEND", "Agg")
# The libraries hold millions of objects, and the usual threshold has the collector go over them again and again.
gc.set_threshold(100_000)

# No deadline: the first example may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Seconds for a test with its fixtures, and then for it to clean up.
LIMIT, GRACE = 2 * PATIENCE, 30
STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[STDERR] = os.dup(sys.__stderr__.fileno())  # while a test runs, the original is captured
    # A shell starts a background job with Ctrl-C ignored, and every process of a test would inherit that.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # Once and on all cores, where each worker would otherwise compile the same kernels.
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        precompile(*GROUPS)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A test that overruns fails. One that is stuck in a kernel sees no signal, and ends the process instead."""
    if item.config.getoption("usepdb"):
        return (yield)
    alarm = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    faulthandler.dump_traceback_later(LIMIT + GRACE, exit=True, file=item.config.stash[STDERR])
    if alarm:
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"the test took over {LIMIT} s"))
        signal.alarm(LIMIT)
    try:
        return (yield)
    finally:
        faulthandler.cancel_dump_traceback_later()
        if alarm:
            signal.alarm(0)


@pytest.fixture(scope="session")
def melbourne():
    return mr.load("melbourne")
