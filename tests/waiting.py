"""Waiting for other processes, never without a limit."""

import subprocess
import time
from contextlib import contextmanager

# Seconds. Long enough for kernels to compile on a loaded machine.
PATIENCE = 300


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


@contextmanager
def running(command, **options):
    """A process that is killed if it outlives the block. `Popen`'s own block would wait for it for ever."""
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
