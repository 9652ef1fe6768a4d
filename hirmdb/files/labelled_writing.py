"""A table as an SPSS or Stata file, with the codes and labels of the file that it came from."""

import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import DataWarning, Error, require
from hirmdb.files.labelled import PACKAGES, Labelled, Variable
from hirmdb.files.markers import some
from hirmdb.files.texts import texts_of

LABELLED_SUFFIXES = (".sav", ".zsav", ".dta")
_STATA_LONG = 2_147_483_620  # the larger of its integers stand for missing
_EXACT = 2**53


def writer(suffix: str) -> tuple[ModuleType, ModuleType]:
    feature = f"Writing {PACKAGES[suffix]} files"
    return require("pyreadstat", "survey", feature), require("pandas", "survey", feature)


def labelled_bytes(table: pa.Table, suffix: str, source: Labelled | None, origin: str) -> bytes:
    """`origin` is the source's suffix. `table` may repeat the source's rows, and add columns."""
    (readstat, pandas), package = writer(suffix), PACKAGES[suffix]
    is_same = PACKAGES.get(origin) == package
    variables = {
        name: _refilled(source, name, column, keep_declared=is_same)
        if source and name in source.variables
        else _variable(column.combine_chunks())
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    variables = _for_stata(variables) if package == "Stata" else _for_spss(variables)
    how = _description(source, package, is_same=is_same) if source else {}
    how["variable_value_labels"] = {
        name: dict(v.labels) for name, v in variables.items() if v.labels
    }
    if package == "Stata":
        how["missing_user_values"] = {
            n: sorted(v.declared) for n, v in variables.items() if v.declared
        }
    else:
        how["compress"] = suffix == ".zsav"
    frame = pandas.DataFrame(
        {n: pandas.Series(v.cells, dtype=object) for n, v in variables.items()}
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "table")
        try:
            (readstat.write_dta if package == "Stata" else readstat.write_sav)(frame, path, **how)
        except (readstat.ReadstatError, readstat.PyreadstatError) as error:
            raise Error(
                f"A file of {package} cannot hold this table ({error}). Change that, or write "
                ".csv or .parquet."
            ) from None
        return path.read_bytes()


def _refilled(
    source: Labelled, name: str, column: pa.ChunkedArray, *, keep_declared: bool
) -> Variable:
    """Another program would take a code that was declared missing for a value."""
    variable, old = source.variables[name], source.table[name]
    if not keep_declared:
        cells = [None if cell in variable.declared else cell for cell in variable.cells]
        is_text = any(isinstance(cell, str) for cell in cells)
        labels = {c: text for c, text in variable.labels.items() if isinstance(c, str) == is_text}
        variable = Variable(cells, set(), labels, variable.codes)
    copies = len(column) // max(len(old), 1)
    cells = variable.cells * copies
    gaps = np.tile(old.is_null(), copies) & np.asarray(column.is_valid())
    for row, value in zip(np.flatnonzero(gaps), column.filter(gaps).to_pylist(), strict=True):
        cells[row] = variable.codes.get(value, value)
    return replace(variable, cells=cells)


def _variable(column: pa.Array) -> Variable:
    """What neither program has a type for, or would round, is written as text."""
    types, kind = pa.types, column.type
    if types.is_dictionary(kind) and "string" in str(kind.value_type):
        labels = dict(enumerate(column.dictionary.to_pylist(), 1))
        return Variable(pc.add(column.indices.cast(pa.int64()), 1).to_pylist(), labels=labels)
    if types.is_dictionary(kind):
        return _variable(column.dictionary_decode())
    if types.is_boolean(kind):
        return Variable(column.cast(pa.int8()).to_pylist(), labels={0: "false", 1: "true"})
    if types.is_timestamp(kind) and not kind.tz:
        return Variable(column.cast(pa.timestamp("us"), safe=False).to_pylist())
    if types.is_floating(kind) or types.is_date(kind) or types.is_time(kind):
        return Variable([cell if cell == cell else None for cell in column.to_pylist()])
    if types.is_integer(kind) or types.is_decimal(kind):
        cells = column.to_pylist()
        if all(abs(cell) < _EXACT for cell in cells if cell):
            return Variable(cells if types.is_integer(kind) else [c and float(c) for c in cells])
    return Variable(texts_of(column).to_pylist())


def _for_spss(variables: dict[str, Variable]) -> dict[str, Variable]:
    return {name: _with_numbers(variable, float) for name, variable in variables.items()}


def _for_stata(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Stata labels whole numbers alone."""
    adapted, lost = {}, []
    for name, variable in variables.items():
        numbers = [
            c for c in [*set(variable.cells), *variable.labels] if isinstance(c, int | float)
        ]
        labels = {
            code if isinstance(code, str) else int(code): text
            for code, text in variable.labels.items()
            if (_is_long(code) if not isinstance(code, str) else bool(numbers))
        }
        lost += [name] * (len(labels) < len(variable.labels))
        kind = int if all(map(_is_long, numbers)) else float
        adapted[name] = replace(_with_numbers(variable, kind), labels=labels)
    if lost:
        message = f"Stata labels whole numbers alone, so labels were lost in {some(lost)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    return adapted


def _is_long(number: float) -> bool:
    return abs(number) <= _STATA_LONG and number == int(number)


def _with_numbers(variable: Variable, kind: type) -> Variable:
    """pyreadstat would write a column of both int and float as text."""
    cells = [kind(cell) if isinstance(cell, int | float) else cell for cell in variable.cells]
    return replace(variable, cells=cells)


def _description(source: Labelled, package: str, *, is_same: bool) -> dict[str, Any]:
    """Formats and declarations are in each program's own terms."""
    described = source.described
    how = {
        "file_label": described.file_label or "",
        "column_labels": described.column_names_to_labels,
    }
    if is_same:
        formats = described.original_variable_types.items()
        how["variable_format"] = {name: form for name, form in formats if form}
    if is_same and package == "SPSS":
        how["note"] = described.notes or None
        for setting in ("missing_ranges", "variable_measure", "variable_display_width"):
            how[setting] = getattr(described, setting)
    return how
