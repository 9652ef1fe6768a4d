"""The file that DuckDB loads: the compiled library, its settings, and DuckDB's footer."""

import hashlib
import os
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import duckdb

from hirmdb.base.errors import Error
from hirmdb.base.version import VERSION
from hirmdb.extension.signatures import SIGNATURES
from hirmdb.extension.wire import Field, pack
from hirmdb.files.atomic import replacing

NAME = "hirmdb.duckdb_extension"  # DuckDB derives the name of the entry point from it
SIGNATURE_SIZE = 256

_HERE = Path(__file__).resolve().parent
_API_VERSION = "v1.2.0"
_START = (
    "import sys; sys.path[:0] = [p for p in sys.argv[2:] if p not in sys.path]; "
    "from hirmdb.extension.worker import main; main(sys.argv[1])"
)


def library() -> Path:
    for suffix in EXTENSION_SUFFIXES:
        if (path := _HERE / f"_library{suffix}").exists():
            return path
    note = _HERE / "_unbuilt.txt"
    advice = "Install hirmdb again with pip --verbose to see why."
    reason = note.read_text("utf-8") if note.exists() else advice
    raise Error(f"The loadable extension was not built with this installation. {reason}")


def worker_command() -> list[str]:
    """The worker finds hirmdb as this process did, whatever its host's folder and variables."""
    added = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders = [*(os.path.abspath(folder) for folder in added if folder), str(_HERE.parents[1])]
    return [sys.executable, "-E", "-P", "-c", _START, VERSION, *folders]


def platform() -> str:
    with duckdb.connect() as connection:
        return str(connection.execute("PRAGMA platform").fetchall()[0][0])


def unsigned(compiled: Path, command: Sequence[str]) -> bytes:
    """All of the file but its signature. ext/loadable/loading.c reads the settings."""
    fields: list[Field] = [len(command), *(os.fsencode(word) + b"\0" for word in command)]
    fields.append("SELECT " + ", ".join(f"NULL::{kind}" for kind, _ in SIGNATURES.values()))
    for name, (_, traits) in SIGNATURES.items():
        fields += [name, traits]
    settings = pack([*fields, (_HERE / "macros.sql").read_text("utf-8")])
    footer = ["", "", "", "C_STRUCT", f"v{VERSION}", _API_VERSION, platform(), "4"]
    parts = [compiled.read_bytes(), settings, pack([len(settings)])]
    return b"".join([*parts, *(field.encode().ljust(32, b"\0") for field in footer)])


def default_folder() -> Path:
    """One for each environment, so that the path stays the same when hirmdb is upgraded."""
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return data / "hirmdb" / hashlib.sha256(os.fsencode(sys.prefix)).hexdigest()[:12]


def write(folder: Path, contents: bytes, signature: bytes = bytes(SIGNATURE_SIZE)) -> Path:
    """A file that is loaded must not change, so a new one takes its place."""
    path = folder.absolute() / NAME
    if not path.is_file() or path.read_bytes() != contents + signature:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(contents + signature)
    return path
