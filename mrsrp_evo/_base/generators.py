"""The global generators that other people's code draws on: Python's, numpy's, and numba's own two in each thread."""

import importlib
import random
from typing import Any

import numpy as np

_helperlib: Any = importlib.import_module("numba._helperlib")
_NUMBAS = _helperlib.rnd_get_py_state_ptr, _helperlib.rnd_get_np_state_ptr


def seed_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    seed_thread(seed)


def seed_thread(*seed: int) -> None:
    """Seed numba's alone."""
    for pointer, own in zip(_NUMBAS, np.random.SeedSequence(seed).generate_state(2).tolist(), strict=True):
        _helperlib.rnd_seed(pointer(), own)


def generator_states() -> list[Any]:
    """Python's and numpy's, and then numba's."""
    numpys: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    return [random.getstate(), numpys, *(_helperlib.rnd_get_state(pointer()) for pointer in _NUMBAS)]


def set_generators(states: list[Any]) -> None:
    """They may come from a file, and numpy and numba would read from wherever a position points."""
    (version, keys, spare), numpys, *numbas = states
    if not all(0 <= position <= len(keys) - 1 for position in (numpys["state"].get("pos", 0), *(n[0] for n in numbas))):
        raise ValueError("a generator's position is out of range")
    random.setstate((version, tuple(keys), spare))
    np.random.set_state(numpys)  # noqa: NPY002
    for pointer, (position, keys) in zip(_NUMBAS, numbas, strict=True):
        _helperlib.rnd_set_state(pointer(), (position, list(keys)))
