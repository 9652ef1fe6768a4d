"""The five statements, from text to objects."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hirmdb.base.errors import Error, unknown
from hirmdb.catalog import Declaration, ForeignKey, KeyColumn
from hirmdb.core.system import Kind
from hirmdb.engine.language.reader import Reader
from hirmdb.engine.language.tokens import Token

Name = tuple[str, ...]  # [database,] name
Options = dict[str, object]  # by lower-case name; a value is a literal, a list or a Parameter


@dataclass(frozen=True)
class CreateModel:
    name: Name
    sources: tuple[Declaration, ...]
    options: Options
    replace: bool = False
    if_not_exists: bool = False


@dataclass(frozen=True)
class FitModel:
    name: Name
    options: Options


@dataclass(frozen=True)
class DropModel:
    name: Name
    if_exists: bool = False


@dataclass(frozen=True)
class ShowModels:
    pass


@dataclass(frozen=True)
class DescribeModel:
    name: Name


Statement = CreateModel | FitModel | DropModel | ShowModels | DescribeModel

_OPENING = re.compile(
    r"(CREATE( OR REPLACE)?( TEMP| TEMPORARY)? MODEL|FIT MODEL|DROP MODEL)( |$)"
    r"|SHOW MODELS$|DESC(RIBE)? MODEL [^.]"  # a table may be named model
)


def parse(sql: str, tokens: list[Token]) -> Statement | None:
    """The statement that these tokens of `sql` make, or None if it is not one of the five."""
    if not _OPENING.match(" ".join(token.key or "?" for token in tokens[:6])):
        return None
    verb = tokens[0].key
    reader = Reader(sql, tokens[1:], "SHOW MODELS" if verb == "SHOW" else f"{verb} MODEL")
    statement = _PARSERS[verb](reader)
    reader.finish()
    return statement


def kind_named(name: str) -> Kind:
    if name.upper() not in list(Kind):
        raise unknown("type", name, list(Kind))
    return Kind(name.upper())


def _create(reader: Reader) -> CreateModel:
    replace = reader.accept("OR REPLACE")
    if reader.accept("TEMP") or reader.accept("TEMPORARY"):
        raise Error(
            "There are no temporary models. ATTACH ':memory:' AS scratch, "
            "and then CREATE MODEL scratch.name."
        )
    reader.expect("MODEL")
    if_not_exists = reader.accept("IF NOT EXISTS")
    if replace and if_not_exists:
        raise Error("CREATE MODEL takes OR REPLACE or IF NOT EXISTS, not both.")
    name = _model_name(reader)
    reader.expect("FROM")
    sources = [_source(reader)]
    while reader.accept(","):
        sources.append(_source(reader))
    if not reader.done and not reader.at("WITH"):
        raise reader.unexpected(", ".join(_CLAUSES) + ", WITH or a comma", [*_CLAUSES, "WITH"])
    return CreateModel(name, tuple(sources), _options(reader), replace, if_not_exists)


def _fit(reader: Reader) -> FitModel:
    reader.expect("MODEL")
    return FitModel(_model_name(reader), _options(reader))


def _drop(reader: Reader) -> DropModel:
    reader.expect("MODEL")
    if_exists = reader.accept("IF EXISTS")
    return DropModel(_model_name(reader), if_exists)


def _show(reader: Reader) -> ShowModels:
    reader.expect("MODELS")
    return ShowModels()


def _describe(reader: Reader) -> DescribeModel:
    reader.expect("MODEL")
    return DescribeModel(_model_name(reader))


def _model_name(reader: Reader) -> Name:
    return reader.qualified_name("the model's name")


def _source(reader: Reader) -> Declaration:
    if reader.at("(") or reader.at_string():
        raise Error(
            "CREATE MODEL reads tables and views, so that FIT MODEL can read them again. "
            "Give the query or file a name first: CREATE VIEW name AS ..."
        )
    table = reader.qualified_name("the name of a table or view")
    fields: dict[str, Any] = {}
    while words := next((words for words in _CLAUSES if reader.at(words.split()[0])), None):
        reader.expect(words)
        clause = _CLAUSES[words](reader)
        if words in _REPEATABLE:
            clause = {name: fields.get(name, ()) + items for name, items in clause.items()}
        elif clause.keys() & fields.keys():
            raise Error(f"{'.'.join(table)} has {words} twice. Give each clause once.")
        fields |= clause
    return Declaration(table, **fields)


def _column(reader: Reader) -> str:
    return reader.name("a column's name")


def _key_column(reader: Reader) -> KeyColumn:
    column = _column(reader)
    return KeyColumn(column, reader.name("a domain's name") if reader.accept("AS") else None)


def _typed_column(reader: Reader) -> tuple[str, Kind]:
    column = _column(reader)
    return column, kind_named(reader.name(f"a type for {column} ({', '.join(Kind)})"))


def _check(reader: Reader) -> dict[str, Any]:
    reader.expect("(")
    condition = reader.expression("a condition")
    reader.expect(")")
    return {"checks": (condition,)}


def _skipped_column(reader: Reader) -> tuple[str, str]:
    column = _column(reader)
    reader.expect("WHEN")
    return column, reader.expression("a condition")


def _foreign_key(reader: Reader) -> dict[str, Any]:
    columns = reader.bracketed(_column)
    reader.expect("REFERENCES")
    table = reader.qualified_name("the name of a source")
    keys = reader.bracketed(_column) if reader.at("(") else ()
    return {"foreign_keys": (ForeignKey(columns, table, keys),)}


def _absent(reader: Reader) -> dict[str, Any]:
    if reader.accept("UNKNOWN"):
        return {"absent": "unknown"}
    if not reader.accept("FALSE"):
        raise reader.unexpected("FALSE or UNKNOWN")
    if not reader.accept("FOR"):
        return {"absent": "false"}
    reader.expect("LISTED")
    return {"absent": "false", "listed": _column(reader)}


def _options(reader: Reader) -> Options:
    options: Options = {}
    for name, value in reader.bracketed(_option) if reader.accept("WITH") else ():
        if name in options:
            raise Error(f"The option {name} is given twice. Keep one.")
        options[name] = value
    return options


def _option(reader: Reader) -> tuple[str, object]:
    name = reader.name("an option's name")
    if not reader.accept(":="):
        reader.expect("=")
    return name.lower(), reader.value()


_PARSERS: dict[str, Callable[[Reader], Statement]] = {
    "CREATE": _create,
    "FIT": _fit,
    "DROP": _drop,
    "SHOW": _show,
    "DESCRIBE": _describe,
    "DESC": _describe,
}
# Each gives the fields of a Declaration that it sets.
_CLAUSES: dict[str, Callable[[Reader], dict[str, Any]]] = {
    "KEY": lambda reader: {"key": reader.bracketed(_key_column)},
    "ONE RELATION PER": lambda reader: {"relation_column": _column(reader)},
    "TYPES": lambda reader: {"types": reader.bracketed(_typed_column)},
    "IGNORE": lambda reader: {"ignore": reader.bracketed(_column)},
    "SYMMETRIC": lambda reader: {"symmetric": True},
    "ABSENT IS": _absent,
    "LABEL": lambda reader: {"label": _column(reader)},
    "FOREIGN KEY": _foreign_key,
    "CHECK": _check,
    "NOT APPLICABLE": lambda reader: {"not_applicable": reader.bracketed(_skipped_column)},
}
_REPEATABLE = ("FOREIGN KEY", "CHECK", "NOT APPLICABLE")  # their tuples are joined
