"""The parts of an instance. `Instance` checks them when it is built."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Resource:
    """A supply that is left behind (`expendable`), or a kind of team member that travels on."""

    name: str
    expendable: bool


@dataclass(frozen=True, kw_only=True)
class Place:
    """Optional coordinates: `x` and `y` on a plane, or `lat` and `lon` in degrees."""

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True)
class Centre(Place):
    """A relief centre. Its vehicles share its `stock`; a resource not listed is unlimited."""

    name: str
    stock: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Point(Place):
    """A demand point. `processing` and `reduction` (time saved per spare member) are per team resource.

    `data` holds any further numbers, such as a `due` time, for objectives to read. Work cannot start before
    `earliest`. A point with a `fallback`, the time at which other help would finish there, may be left unserved.
    """

    name: str
    severity: float
    demand: Mapping[str, float] = field(default_factory=dict)
    processing: Mapping[str, float] = field(default_factory=dict)
    reduction: Mapping[str, float] = field(default_factory=dict)
    data: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    earliest: float = 0.0
    fallback: float | None = None


@dataclass(frozen=True)
class Vehicle:
    """A vehicle. A resource not listed in `capacity` is unlimited; no `profile` means the first.

    `work_factor` multiplies the processing time at each of its stops. `team` holds the members already on board.
    `data` holds any further numbers, for objectives and timing rules to read.
    """

    name: str
    centre: str
    profile: str | None = None
    release: float = 0.0
    capacity: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    work_factor: float = 1.0
    team: Mapping[str, float] = field(default_factory=dict)
    data: Mapping[str, float] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first releases' pickles lack two fields."""
        vars(self).update({"team": {}, "data": {}} | state)


@dataclass(frozen=True, eq=False)
class Travel:
    """A travel profile: a `matrix` of times (centres, then points), or distance x `detour` / `speed`.

    In a matrix, `inf` or None closes that road. A frame is matched to the places by its labels. The matrix may
    also be an answer of OSRM's table service or Valhalla's matrix service, as a dict, or a list of its pieces.
    """

    matrix: ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None
    speed: float | None = None
    detour: float = 1.0
