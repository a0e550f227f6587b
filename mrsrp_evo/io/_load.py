"""Loading and saving an instance, in whichever format."""

import os
from pathlib import Path

from mrsrp_evo._base.errors import InputError, at, unknown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.io._json import instance_from_dict, read_document
from mrsrp_evo.model import Instance

BUNDLED = ("melbourne", "melbourne-unpooled")


def load(source: PathLike, *, vehicles: int | None = None, rounding: str | None = None) -> Instance:
    """Read an instance."""
    path = Path(__file__).parent / "data" / f"{source}.json" if source in BUNDLED else source
    if not os.path.exists(path):
        raise InputError(f"{source}: no such file, and {unknown('bundled instance', str(source), BUNDLED)}")
    if (vehicles, rounding) != (None, None):
        raise InputError(f"{source}: vehicles and rounding apply only to VRPLIB, TSPLIB and Cordeau files")
    document = read_document(path, "mrsrp-instance")
    with at(source):
        return instance_from_dict(document)


def save_instance(instance: Instance, path: PathLike) -> None:
    """Write an instance."""
    instance.save(path)
