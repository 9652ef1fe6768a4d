"""Files that are whole or not there."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hirmdb.base.errors import Error


def check_writable(path: Path) -> None:
    """Refuse before the work is done, rather than after."""
    if path.is_dir():
        raise Error(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise Error(f"{path} cannot be written: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise Error(f"{path} cannot be written: permission is denied. Choose another place.")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only when all is on disk."""
    if path.exists() and not path.is_file():  # a pipe or a device must stay one
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".hirmdb-{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise Error(f"{path} could not be written, and is as it was: {reason}.") from error
    finally:
        draft.unlink(missing_ok=True)
