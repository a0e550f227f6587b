"""The digest by which studies and checkpoints know a function."""

import functools
import sys

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo._base.identity import code_digest


def test_a_functions_digest_follows_its_code_and_what_it_refers_to():
    source = "RATE = 1\ndef helper(): return RATE\ndef f(x, k=2): return [helper() + y for y in x] or f(k)\n"

    def digest(text, file="cell-1"):
        namespace = {}
        exec(compile(text, file, "exec"), namespace)
        return code_digest(namespace["f"])

    assert digest(source) == digest("# a comment\n" + source, "cell-2")
    edits = [("RATE = 1", "RATE = 2"), ("return RATE", "return -RATE"), ("k=2", "k=3"), ("+ y", "- y")]
    assert len({digest(source), *(digest(source.replace(*edit)) for edit in edits)}) == 5

    class Shift:
        def __init__(self, step):
            self.step = step

        def __call__(self, x):
            return x + self.step

    for make in (lambda k: lambda x: x + k, lambda k: functools.partial(max, k), Shift):
        assert code_digest(make(1)) == code_digest(make(1)) != code_digest(make(2))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the digests are of 3.11's bytecode")
def test_digests_are_those_of_the_second_release():
    """Stored runs are named by them."""
    namespace = {}
    exec(compile("LIMIT = 3\ndef f(view, data): return view.start.sum() + LIMIT\n", "cell", "exec"), namespace)
    f = namespace["f"]
    assert code_digest(f) == "d065e977eff701aed2f3"
    assert code_digest(mr.per_route(f)) == "40372a735dca5eb4fa81"
    assert code_digest(mr.per_route(f, combine="max")) == "9ebcb43c21d29523fc53"
    assert code_digest(mr.per_plan(f)) == "73c1e703dae3fd6f29f5"
    assert code_digest(functools.partial(f, np.arange(3.0))) == "23b8877afbd9f885ccfc"
