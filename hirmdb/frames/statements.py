"""The two statements behind the one-liners."""

import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import duckdb
import pyarrow as pa

from hirmdb.api.connection import Connection
from hirmdb.base.errors import DataWarning, Error
from hirmdb.base.quoting import identifier, literal
from hirmdb.engine.language.grammar import kind_named
from hirmdb.engine.language.parameters import is_list
from hirmdb.engine.vocabulary import own_error
from hirmdb.frames.table import FrameTable


def create_model(
    db: Connection, source: str, table: FrameTable, options: Mapping[str, Any], key: str = ""
) -> None:
    """`options` holds those of CREATE MODEL, and `ignore` and `types` for its clauses."""
    given = {name: value for name, value in options.items() if value is not None}
    ignore = given.pop("ignore", ())
    labels = [ignore] if isinstance(ignore, str) else ignore
    types = given.pop("types", {}).items()
    for name in ("dependent", "independent"):
        if is_list(given.get(name)) and all(map(is_list, given[name])):
            given[name] = [list(map(table.name, group)) for group in given[name]]
    clauses = {
        "KEY": [identifier(key)] if key else [],
        "IGNORE": [identifier(table.name(label)) for label in labels],
        "TYPES": [
            f"{identifier(table.name(label))} {kind_named(str(kind))}" for label, kind in types
        ],
        "WITH": [f"{_option(name)} = {_value(name, value)}" for name, value in given.items()],
    }
    tail = " ".join(f"{word} ({', '.join(items)})" for word, items in clauses.items() if items)
    with warnings.catch_warnings():
        # That warning is about clusters and dependence, which nobody will ask of this model.
        warnings.filterwarnings("ignore", "imputer: The chains disagree", DataWarning)
        db.execute(f"CREATE MODEL imputer FROM {identifier(source)} {tail}")


def imputed(db: Connection, source: str) -> pa.Table:
    try:
        return db.sql(f"FROM IMPUTE({identifier(source)}, model := imputer)").to_arrow_table()
    except duckdb.Error as error:
        raise own_error(error) from None


def _option(name: str) -> str:
    return name if name.isidentifier() else identifier(name)


def _value(name: str, value: Any) -> str:
    if isinstance(value, str):
        return literal(value)
    if isinstance(value, Real):
        return str(value) if isinstance(value, Integral) else repr(float(value))
    if is_list(value):
        return f"[{', '.join(_value(name, item) for item in value)}]"
    raise Error(f"The option {name} takes a number, a string or a list, not {value!r}.")
