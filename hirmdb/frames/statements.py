"""The statements that give a frame its model."""

import re
import warnings
from collections.abc import Mapping
from itertools import accumulate
from numbers import Integral, Real
from typing import Any

import pyarrow.compute as pc

from hirmdb.api.connection import Connection, connect
from hirmdb.base.errors import DataWarning, Error
from hirmdb.base.quoting import identifier, literal
from hirmdb.engine.language.grammar import kind_named
from hirmdb.engine.language.parameters import is_list
from hirmdb.engine.language.tokens import tokenize
from hirmdb.files.enums import with_enums
from hirmdb.frames.filling import FILLING_OPTIONS
from hirmdb.frames.table import FrameTable, listed
from hirmdb.sources.ordinals import MOST_LEVELS

_ARROW = "hirmdb_frame"
_CLAUSE_OPTIONS = ("ignore", "types", "check", "not_applicable")
_QUOTED_SKIP = re.compile(r'\s*"((?:[^"]|"")+)"\s*WHEN\b(.*)', re.IGNORECASE | re.DOTALL)


def open_database() -> Connection:
    """One in memory, in which the machine's time zone and calendar count for nothing."""
    db = connect()
    db.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'")
    return db


def add_view(db: Connection, name: str, table: FrameTable, options: Mapping[str, Any]) -> None:
    """Categories whose order matters become ENUMs."""
    ordinal = [name for name, kind in _types(table, options).items() if kind == "ORDINAL"]
    db.register(_ARROW, table.arrow)
    query = with_enums(_ARROW, table.levels([*table.ordered, *ordinal]))
    db.execute(f"CREATE TEMP VIEW {identifier(name)} AS {query}")


def drop_view(db: Connection, name: str) -> None:
    db.execute(f"DROP VIEW {identifier(name)}")
    db.unregister(_ARROW)


def create_model(
    db: Connection, source: str, table: FrameTable, options: Mapping[str, Any], key: str = ""
) -> None:
    """`options` holds those of CREATE MODEL, and others for its clauses and for the filling."""
    others = (*_CLAUSE_OPTIONS, *FILLING_OPTIONS)
    given = {n: value for n, value in options.items() if value is not None and n not in others}
    for name in ("dependent", "independent"):
        if is_list(given.get(name)) and all(map(is_list, given[name])):
            given[name] = [list(map(table.name, group)) for group in given[name]]
    types = _types(table, options).items()
    clauses = [
        ("KEY", [identifier(key)] if key else []),
        ("IGNORE", list(map(identifier, table.names(options.get("ignore"))))),
        ("TYPES", [f"{identifier(name)} {kind}" for name, kind in types]),
        *(("CHECK", [_condition(text)]) for text in listed(options.get("check"))),
        ("NOT APPLICABLE", [f"{identifier(n)} WHEN {when}" for n, when in skips(table, options)]),
        ("WITH", [f"{_option(name)} = {_value(name, value)}" for name, value in given.items()]),
    ]
    tail = " ".join(f"{word} ({', '.join(items)})" for word, items in clauses if items)
    with warnings.catch_warnings():
        # Those warnings advise statements, which nobody can run on this model.
        warnings.filterwarnings("ignore", "imputer: The chains", DataWarning)
        db.execute(f"CREATE MODEL imputer FROM {identifier(source)} {tail}")


def _types(table: FrameTable, options: Mapping[str, Any]) -> dict[str, str]:
    types = options.get("types") or {}
    if not isinstance(types, Mapping):
        raise Error(f"The option types takes a dictionary from column to type, not {types!r}.")
    ignored = table.names(options.get("ignore"))
    ordered = {
        name: "ORDINAL"
        for name in table.levels(table.ordered)
        if table.means_order
        and name not in ignored
        and 2 < pc.count_distinct(table.arrow[name]).as_py() <= MOST_LEVELS
    }
    return ordered | {table.name(label): kind_named(str(kind)) for label, kind in types.items()}


def skips(table: FrameTable, options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each column under not_applicable, and its condition."""
    given = options.get("not_applicable")
    pairs = given.items() if isinstance(given, Mapping) else map(_split_skip, listed(given))
    return [(table.name(label), _condition(text)) for label, text in pairs]


def _split_skip(text: object) -> tuple[str, str]:
    """The name needs no quotes, unless it holds the word WHEN in capitals."""
    found = _QUOTED_SKIP.fullmatch(str(text))
    if found:
        return found[1].replace('""', '"'), found[2]
    parts = re.split(
        r"\sWHEN\b" if " WHEN" in str(text) else r"(?i)\sWHEN\b", str(text), maxsplit=1
    )
    if len(parts) != 2:
        raise Error(f"The option not_applicable takes COLUMN WHEN CONDITION, not {text!r}.")
    return parts[0].strip(), parts[1]


def _condition(text: object) -> str:
    """Ready to stand between brackets, which it then cannot leave."""
    if not isinstance(text, str) or not (tokens := tokenize(text)):
        raise Error(f"A condition is SQL on one row, such as 'age >= 18', and not {text!r}.")
    depths = list(accumulate((token.key == "(") - (token.key == ")") for token in tokens))
    if min(depths) < 0 or depths[-1] or any(token.key == ";" for token in tokens):
        raise Error(f"{text!r} is not one condition. Check its brackets and semicolons.")
    return text[tokens[0].start : tokens[-1].end]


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
