import pytest

from mrsrp_evo._base.errors import unknown

KNOWN = ["time_unit", "weighted_tardiness", "weighted_completion", "reduction", "name", "Farm 12", "Dépôt Nord", "x"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("timeUnit", "time_unit"),
        ("tardiness", "weighted_tardiness"),
        ("weighted-completoin", "weighted_completion"),
        ("nane", "name"),
        ("Fram 12", "Farm 12"),
        ("depot nord", "Dépôt Nord"),
    ],
)
def test_a_slip_gets_a_suggestion(name, meant):
    assert f"Did you mean {meant!r}?" in str(unknown("key", name, KNOWN))


@pytest.mark.parametrize(
    "name", ["time_limit", "weighted_lateness", "weighted", "duration", "Farm 13", "Dépôt Sud", "z", "", None]
)
def test_another_word_or_number_gets_none(name):
    assert "Did you mean" not in str(unknown("key", name, KNOWN))
