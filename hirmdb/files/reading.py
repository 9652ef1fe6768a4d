"""Any file to an Arrow table. Its first bytes tell the format, and its name where they cannot."""

import gzip
import os
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from hirmdb.base.errors import DataWarning, Error
from hirmdb.files.delimited import Delimited
from hirmdb.files.labelled import Labelled, labelled_format, read_labelled
from hirmdb.files.markers import Markers
from hirmdb.files.options import Options
from hirmdb.files.paper.readers import READERS
from hirmdb.files.stored import Stored, read_json, read_workbook

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_GZIP = b"\x1f\x8b"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Contents:
    table: pa.Table
    suffix: str  # the format
    original: Delimited | Stored | Labelled | None = None  # the cells as the file has them

    @classmethod
    def of(cls, original: Delimited | Stored, suffix: str) -> "Contents":
        return cls(pa.table({c.name: c.values for c in original.columns}), suffix, original)


def split_name(path: Path) -> tuple[str, str]:
    """A file's name and its extension in lower case, neither with a final .gz."""
    plain = Path(path.stem) if path.suffix.lower() == ".gz" else path
    return plain.stem, plain.suffix.lower()


def table_name(path: Path) -> str:
    """The file's name. Those that come with an .obs file of the same name add their extension."""
    stem, suffix = split_name(path)
    return f"{stem}_{suffix[1:]}" if suffix in READERS and suffix != ".obs" else stem


def read(path: str | os.PathLike[str], options: Options) -> Contents:
    """Read a file, and warn of all that was assumed or left out."""
    path, notes = Path(path).expanduser(), list[str]()
    if path.suffix in READERS:
        if options != Options():
            raise Error(f"{path}: A {path.suffix} file takes no options. Leave them out.")
        return Contents(READERS[path.suffix](path), path.suffix)
    try:
        contents = _parse(_bytes(path), path, options, notes)
    except Error as error:
        raise Error(f"{path}: {error}") from None
    for note in notes:
        warnings.warn(f"{path.name}: {note}", DataWarning, stacklevel=5)
    return contents


def _bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data.startswith(_GZIP) else data
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Error("The gzip data is damaged or cut short. Get the file again.") from None
    except OSError as error:
        raise Error(f"{error.strerror}. Check the path.") from None


def _parse(data: bytes, path: Path, options: Options, notes: list[str]) -> Contents:
    suffix = split_name(path)[1]
    if suffix == ".parquet" or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return Contents(_read_parquet(data, options, notes), ".parquet")
    if data.startswith(_WORKBOOKS):
        return Contents.of(read_workbook(data, options, notes), ".xlsx")
    if options.sheet is not None:
        raise Error("It is not a workbook, so it has no sheets. Leave out the option sheet.")
    if found := labelled_format(data, suffix):
        labelled = read_labelled(data, found, path, options, notes)
        return Contents(labelled.table, found, labelled)
    if suffix in JSON_SUFFIXES or b"".join(data[:200].split()).startswith((b'[{"', b'{"')):
        try:
            return Contents.of(read_json(data, options, notes), ".json")
        except UnicodeEncodeError:
            raise Error("Its JSON holds half of a surrogate pair, which is not text.") from None
    return Contents.of(Delimited.read(data, options, notes), suffix)


def _read_parquet(data: bytes, options: Options, notes: list[str]) -> pa.Table:
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(pa.BufferReader(data)).read()
    except (pa.ArrowException, OSError) as error:
        raise Error(f"It cannot be read as Parquet. Get the file again. {error}") from None
    markers = Markers(options.missing, table.column_names)
    table = markers.blank_table(table)
    notes += markers.notes()
    return table
