"""Loading an instance by name or path."""

from pathlib import Path

from mrsrp_evo._base.errors import at
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.io._json import instance_from_dict, read_document
from mrsrp_evo.model import Instance

BUNDLED = ("melbourne", "melbourne-unpooled")


def load(source: PathLike) -> Instance:
    path = Path(__file__).parent / "data" / f"{source}.json" if source in BUNDLED else source
    document = read_document(path, "mrsrp-instance")
    with at(source):
        return instance_from_dict(document)
