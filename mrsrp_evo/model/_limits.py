"""The largest instances accepted, checked before anything large is allocated."""

from mrsrp_evo._base.errors import InputError

LIMITS = {"points": 20_000, "centres": 1_000, "vehicles": 2_000, "resources": 100, "profiles": 100}
MAX_TRAVEL_TIMES = 450_000_000  # 3.6 GB
MAX_NAME_LENGTH = 500


def check_size(*, points: int = 0, centres: int = 0, vehicles: int = 0, resources: int = 0, profiles: int = 1) -> None:
    counts = (points, centres, vehicles, resources, profiles)
    for (what, limit), count in zip(LIMITS.items(), counts, strict=True):
        if count > limit:
            raise InputError(f"{count:,} {what} is over the limit of {limit:,}")
    travel_times = profiles * (points + centres) ** 2
    if travel_times > MAX_TRAVEL_TIMES:
        raise InputError(
            f"{profiles} profiles of {points + centres:,} places make {travel_times:,} travel times, "
            f"over the limit of {MAX_TRAVEL_TIMES:,}"
        )
