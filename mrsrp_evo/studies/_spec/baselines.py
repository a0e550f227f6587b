"""The studies of standard algorithms that ship with the package."""

from pathlib import Path

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, write_errors, write_text
from mrsrp_evo.io._text import read_bytes

BASELINES = ("baseline-fronts.toml", "baseline-single.toml")


def write_baselines(folder: PathLike = ".") -> list[Path]:
    """Write `baseline-fronts.toml` and `baseline-single.toml`, two studies of standard algorithms on the suite.

    Returns
    -------
    Their paths, for `run_study`.

    Raises
    ------
    InputError
        If another file has one of those names. Nothing is overwritten.
    """
    texts = {Path(folder, name): Path(__file__).with_name(name).read_text("utf-8") for name in BASELINES}
    with write_errors(folder):
        for path, text in texts.items():
            if path.exists() and read_bytes(path) != text.encode():
                raise InputError(f"{path}: it exists already, with other content; choose another folder")
        Path(folder).mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)
