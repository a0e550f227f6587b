"""Running HiGHS on a PuLP model, so that Ctrl-C and errors get through.

HiGHS swallows whatever is raised in its callbacks, and in the main thread that is where Ctrl-C would arrive.
So it runs in a thread of its own, and its callbacks only pass news to the caller's.
"""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
import pulp

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._milp.arc_model import Variable

SECONDS_BETWEEN_LOOKS = 0.05
Status = highspy.HighsModelStatus
LIMITS = Status.kTimeLimit, Status.kInterrupt, Status.kIterationLimit, Status.kSolutionLimit

# It gets any new solution and the bound so far, and returns whether to stop.
Listener = Callable[[Floats | None, float], bool]


class _Solved(Exception):
    """Leaves PuLP before it reads the solution back, which it cannot do after every way in which HiGHS ends."""


def column(variable: Variable) -> int:
    return variable.id if hasattr(pulp, "LpSolveStats") else variable.index


def solve_by_highs(problem: Any, solver: Any, options: Callable[[], dict[str, Any]], hear: Listener) -> bool:
    """Returns whether a limit ended the solve. `options` is asked once the model has been handed over."""

    def call(*_: Any, **__: Any) -> None:
        highs = problem.solverModel
        for option, value in options().items():
            highs.setOptionValue(option, value)
        # PuLP 3 does not pass a start on.
        if given := [variable for variable in problem.variables() if variable.varValue is not None]:
            values = np.array([variable.varValue for variable in given], np.float64)
            highs.setSolution(len(given), np.array([column(each) for each in given], np.int32), values)
        _run(highs, hear)
        raise _Solved

    solver.callSolver = call
    with suppress(_Solved):
        problem.solve(solver)
    return problem.solverModel.getModelStatus() in LIMITS


def _run(highs: Any, hear: Listener) -> None:
    solutions: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()
    halted, bound = threading.Event(), -np.inf

    def poll(event: Any) -> None:
        nonlocal bound
        if np.isfinite(event.data_out.mip_dual_bound):
            bound = event.data_out.mip_dual_bound
        event.interrupt(halted.is_set())

    def solve() -> None:
        try:
            highs.run()
            # Presolve has called feasible models infeasible, where some times differ by about its tolerance.
            if highs.getModelStatus() == Status.kInfeasible and highs.getOptions().presolve != "off":
                highs.setOptionValue("presolve", "off")
                highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)  # ends the helpers of this thread

    highs.cbMipInterrupt += poll
    highs.cbMipImprovingSolution += lambda event: solutions.put(np.array(event.data_out.mip_solution))
    with ThreadPoolExecutor(1) as thread:
        try:
            solving = thread.submit(solve)
            solving.add_done_callback(lambda _: solutions.put(None))
            while not (solving.done() and solutions.empty()):
                values = None
                with suppress(queue.Empty):
                    values = solutions.get(timeout=SECONDS_BETWEEN_LOOKS)
                if hear(values, bound):
                    halted.set()
        finally:
            halted.set()
    solving.result()
    info, status = highs.getInfo(), highs.getModelStatus()
    if status == Status.kInfeasible:
        bound = np.inf
    elif status in (Status.kOptimal, *LIMITS) and np.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    hear(np.array(highs.getSolution().col_value) if found else None, bound)
    if status == Status.kMemoryLimit:
        raise MemoryError
