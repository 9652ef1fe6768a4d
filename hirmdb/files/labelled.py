"""SPSS, Stata and SAS files, whose codes have labels and may be declared missing."""

import io
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error, require
from hirmdb.files.columns import column_names
from hirmdb.files.markers import Markers, some
from hirmdb.files.options import Options

PACKAGES = {
    ".sav": "SPSS",
    ".zsav": "SPSS",
    ".por": "SPSS",
    ".dta": "Stata",
    ".sas7bdat": "SAS",
    ".xpt": "SAS",
}
_OPENINGS = {
    b"$FL2@(#)": ".sav",
    b"$FL3@(#)": ".zsav",
    b"<stata_dta>": ".dta",
    b"HEADER RECORD*******LIB": ".xpt",
    bytes(12) + b"\xc2\xea\x81\x60": ".sas7bdat",
}
_READERS = {".zsav": "sav", ".xpt": "xport"}
_EXACT = 2**53  # floats below this hold every whole number
_DAY = 86_400


@dataclass(frozen=True, eq=False)
class Variable:
    """A column as the file has it."""

    cells: list[Any]  # (row): codes, and letters for Stata's and SAS's .a to .z
    declared: set[Any] = field(default_factory=set)  # the cells that are declared missing
    labels: Mapping[Any, str] = field(default_factory=dict)  # by code
    codes: Mapping[str, Any] = field(default_factory=dict)  # by level, if it was read as levels


@dataclass(frozen=True, eq=False)
class Labelled:
    """A table, and the variables that it was read from."""

    table: pa.Table
    variables: dict[str, Variable]
    described: Any  # pyreadstat's account of the file

    def levels(self) -> dict[str, list[str]]:
        """Of each labelled variable whose order may mean something."""
        measures = self.described.variable_measure
        return {
            name: list(variable.codes)
            for name, variable in self.variables.items()
            if variable.codes and measures.get(name) != "nominal"
        }


def labelled_format(data: bytes, suffix: str) -> str | None:
    shown = next((found for start, found in _OPENINGS.items() if data.startswith(start)), None)
    return shown or (suffix if suffix in PACKAGES else None)


def read_labelled(
    data: bytes, suffix: str, path: Path, options: Options, notes: list[str]
) -> Labelled:
    cells, described = _read(data, suffix, path, options)
    raw = dict(cells)
    if dated := [name for name, column in cells.items() if _holds(column, date | time)]:
        raw |= _read(data, suffix, path, options, usecols=dated, disable_datetime_conversion=True)[
            0
        ]
    names = column_names(list(cells), options, notes)
    markers = Markers(options.missing, names)
    columns, variables, partly = {}, {}, []
    for name, (key, column) in zip(names, cells.items(), strict=True):
        if _holds(column, time) and _passes_midnight(raw[key], suffix):
            column = raw[key]  # pyreadstat would drop the whole days
        storage = described.readstat_variable_types[key]
        ranges = described.missing_ranges.get(key, ())
        pairs = set(zip(column, raw[key], strict=True))
        declared = {cell for cell, code in pairs if _is_missing(code, ranges, storage)}
        labels = described.variable_value_labels.get(key, {})
        for cell, count in Counter(cell for cell in column if cell in declared).items():
            is_letter = isinstance(cell, str) and storage != "string"
            markers.count(name, "." * is_letter + _spelled(cell), count)
        values = _values([None if cell in declared else cell for cell in column], storage)
        values = markers.blank(name, values)
        given = set(values.drop_null().unique().to_pylist())
        usable = {c: text for c, text in labels.items() if not _is_missing(c, ranges, storage)}
        codes = _codes(usable, given)
        if codes:
            is_ordered = described.variable_measure.get(key) == "ordinal"
            values = markers.blank(name, _as_levels(values, codes, ordered=is_ordered))
        elif odd := [code for code in labels if code in given and labels[code] != _spelled(code)]:
            partly.append(f"{name} ({_spelled(odd[-1])} is {labels[odd[-1]]!r})")
        columns[name], variables[name] = values, Variable(column, declared, labels, codes)
    if partly:
        notes.append(f"Read as codes, since only some have labels: {some(partly)}.")
    notes += markers.notes()
    return Labelled(pa.table(columns), variables, described)


def _read(
    data: bytes, suffix: str, path: Path, options: Options, **how: Any
) -> tuple[dict[str, list[Any]], Any]:
    package = PACKAGES[suffix]
    readstat = require("pyreadstat", "survey", f"Reading {package} files")
    if suffix not in (".por", ".xpt"):
        how["user_missing"] = True
    if suffix != ".por":
        how["encoding"] = options.encoding
    catalogs = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    catalog = next(filter(Path.is_file, catalogs), None) if package == "SAS" else None
    reader = getattr(readstat, f"read_{_READERS.get(suffix, suffix[1:])}")
    try:
        cells, described = reader(io.BytesIO(data), output_format="dict", **how)
        if catalog:
            formats = readstat.read_sas7bcat(catalog, options.encoding, "dict")[1].value_labels
            named = described.variable_to_label.items()
            described.variable_value_labels = {
                key: formats[name] for key, name in named if name in formats
            }
    except (readstat.ReadstatError, readstat.PyreadstatError, OverflowError, ValueError) as error:
        raise Error(
            f"It cannot be read as a file of {package} ({error}). Save it again, or if its text "
            "is at fault, give the option encoding."
        ) from None
    if not cells:
        raise Error("There is no table in it: it is empty.")
    return {key: list(column) for key, column in cells.items()}, described


def _holds(cells: list[Any], kind: Any) -> bool:
    return any(isinstance(cell, kind) for cell in cells)


def _passes_midnight(raw: list[Any], suffix: str) -> bool:
    """Stata counts milliseconds from 1960, and so has no lengths of time."""
    return suffix != ".dta" and any(isinstance(n, float) and not 0 <= n < _DAY for n in raw)


def _is_missing(code: Any, ranges: Any, storage: str) -> bool:
    if isinstance(code, str) and storage != "string":
        return True
    return code is not None and any(each["lo"] <= code <= each["hi"] for each in ranges)


def _spelled(code: Any) -> str:
    return str(code).removesuffix(".0") if isinstance(code, float) else str(code)


def _values(cells: list[Any], storage: str) -> pa.Array:
    """These programs store most whole numbers as fractions, and a missing text as a blank."""
    if storage == "string":
        return pa.array([cell if cell and cell.strip() else None for cell in cells], pa.string())
    if _holds(cells, date | time):
        return pa.array(cells, from_pandas=True)
    values = pa.array(cells, pa.float64(), from_pandas=True)
    is_whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), float(_EXACT)))
    if pc.all(is_whole).as_py():
        return values.cast(pa.int64())
    return values.cast(pa.float32()) if storage == "float" else values


def _codes(labels: Mapping[Any, str], given: set[Any]) -> dict[str, Any]:
    """The code of each level, in order, if all that is given has a label that says something."""
    if not given or not given <= set(labels) or all(labels[c] == _spelled(c) for c in given):
        return {}
    uses = Counter(labels.values())
    return {
        labels[code] if uses[labels[code]] == 1 else f"{labels[code]} ({_spelled(code)})": code
        for code in sorted(labels)
    }


def _as_levels(values: pa.Array, codes: Mapping[str, Any], *, ordered: bool) -> pa.Array:
    place = {code: at for at, code in enumerate(codes.values())}
    indices = pa.array(map(place.get, values.to_pylist()), pa.int32())
    return pa.DictionaryArray.from_arrays(indices, pa.array(list(codes)), ordered=ordered)
