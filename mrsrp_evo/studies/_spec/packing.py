"""Packing a request for a worker process."""

from numba import cloudpickle  # numba's own copy; unlike pickle, it sends a notebook's functions

from mrsrp_evo._base.errors import InputError


def pack(value: object) -> bytes:
    """`value` for a worker. Pickles only ever pass between live processes; none is stored."""
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"it cannot be sent to a worker process: {error}") from error
