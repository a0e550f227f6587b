"""Writing several files into a folder: all of them, or none."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import check_writable


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Create or update `folder`. Other files in it stay as they are."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: cannot write: it is a file, not a folder")
    created = not folder.is_dir()
    staging = folder / f".{secrets.token_hex(6)}.tmp"
    try:
        if created:
            folder.mkdir()
        for name in files:
            check_writable(folder / name)
        staging.mkdir()
        for name, content in files.items():
            with (staging / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if (folder / name).exists():
                shutil.copy2(folder / name, staging / f"{name}.old")
                shutil.copymode(folder / name, staging / name)
        _move_in(staging, folder, list(files))
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror or error}") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if created:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def _move_in(staging: Path, folder: Path, names: list[str]) -> None:
    try:
        for name in names:
            (staging / name).replace(folder / name)
    except BaseException:  # Ctrl-C too: a mix of old and new tables would be a third instance
        for name in names:
            if (staging / name).exists():
                continue
            if (staging / f"{name}.old").exists():
                (staging / f"{name}.old").replace(folder / name)
            else:
                (folder / name).unlink()
        raise
