"""Where declared conditions run: a database of our own, with no tables, macros or files.

A condition may come from a stored model that anyone could have written. So it is parsed first, and
refused unless all that it does is to test one row.
"""

import json
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import duckdb
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, literal

Node = dict[str, Any]  # an expression, as DuckDB's parser gives it
ROWS = "hirmdb_tested"

_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "threads": 1,
    "memory_limit": "1GB",
    "temp_directory": "",
}
_PLAIN = {"BETWEEN", "CASE", "CAST", "COLLATE", "COLUMN_REF", "COMPARISON", "CONJUNCTION"}
_PLAIN |= {"CONSTANT", "FUNCTION", "LAMBDA", "OPERATOR", "TYPE"}
_REFUSED = {"SUBQUERY": "a subquery", "WINDOW": "a window function", "PARAMETER": "a parameter"}
# Functions that DuckDB does not call volatile, though they look beyond their arguments.
_OUTWARD = re.compile(
    r"(__|current_|get_current|pg_|txid_|transaction_).*|json_.*serialize.*"
    r"|now|today|getenv|getvariable|in_search_path|version"
)
_FUNCTIONS = """
SELECT function_name, list(DISTINCT function_type), bool_or(stability = 'VOLATILE'),
       list(DISTINCT macro_definition) FILTER (function_type = 'macro')
FROM duckdb_functions() GROUP BY ALL
"""


class Refused(Error):
    """The message completes "it ..."."""


@lru_cache(1024)
def parse(condition: str) -> Node:
    """The tree of one expression that can do nothing but test a row."""
    found, empty = _statement(f"SELECT {condition}"), _statement("SELECT 1")
    items = found.pop("select_list", [])
    if len(items) != 1 or items[0].get("alias") or _rest(found) != _rest(empty):
        raise Refused("is not one expression")
    for node in nodes(items[0]):
        if node["class"] not in _PLAIN:
            raise Refused(f"has {_REFUSED.get(node['class'], 'more than columns and values')}")
        if node["class"] == "FUNCTION":
            _check_function(node)
    tree: Node = items[0]
    return tree


def text(tree: Node) -> str:
    """SQL for a tree or a part of it. Only this text is ever run."""
    statement = _statement("SELECT 1") | {"select_list": [tree]}
    whole = json.dumps({"error": False, "statements": [{"node": statement}]})
    return str(_value("SELECT json_deserialize_sql(?::JSON)", whole)).removeprefix("SELECT ")


def nodes(tree: object) -> Iterator[Node]:
    """Every expression in a tree, the outer ones first."""
    if isinstance(tree, dict) and "class" in tree:
        yield tree
    for child in (
        tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ()
    ):
        yield from nodes(child)


def run(query: str, rows: pa.Table, time_zone: str) -> pa.Table:
    """A query of our own making on the table ROWS."""
    with _database(time_zone).cursor() as cursor:
        cursor.register(ROWS, rows)
        return cursor.sql(query).to_arrow_table()


def type_of(query: str) -> str:
    """That of the first column of a query of our own making."""
    try:
        with _database().cursor() as cursor:
            return str(cursor.sql(query).types[0])
    except duckdb.Error as error:
        raise Refused(f"fails: {_first_line(error)}") from None


@cache
def known_type(sql_type: str) -> str:
    """The type as DuckDB spells it. One that only the user's database knows is taken as text."""
    try:
        with _database().cursor() as cursor:
            return str(cursor.sqltype(sql_type))
    except duckdb.Error:
        return "VARCHAR"


@cache
def keywords() -> frozenset[str]:
    query = "SELECT list(keyword_name) FROM duckdb_keywords() WHERE keyword_category <> ?"
    return frozenset(_value(query, "unreserved"))


@cache
def _database(time_zone: str = "UTC") -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config=_SETTINGS)
    try:
        database.execute(f"SET GLOBAL TimeZone = {literal(time_zone)}")
    except duckdb.Error:
        raise Error(f"Conditions were declared in the unknown time zone {time_zone!r}.") from None
    return database.execute("SET GLOBAL Calendar = 'gregorian'; SET lock_configuration = true")


def _value(query: str, parameter: str) -> Any:
    with _database().cursor() as cursor:
        return cursor.execute(query, [parameter]).fetchall()[0][0]


def _statement(sql: str) -> Node:
    try:
        parsed = json.loads(_value("SELECT json_serialize_sql(?)", sql))
    except (duckdb.Error, RecursionError) as error:
        raise Refused(f"cannot be read: {_first_line(error)}") from None
    if parsed["error"] and parsed["error_type"] == "parser":
        raise Refused(f"cannot be read: {_first_line(parsed['error_message'])}")
    if parsed["error"] or len(parsed["statements"]) != 1:
        raise Refused("is not one expression")
    return dict(parsed["statements"][0]["node"])


def _rest(statement: Node) -> Node:
    return {name: value for name, value in statement.items() if name != "select_list"}


def _first_line(error: object) -> str:
    return str(error).partition("\n")[0].rstrip(".!")


@cache
def _functions() -> dict[str, tuple[list[str], bool, list[str] | None]]:
    with _database().cursor() as cursor:
        return {fold(row[0]): row[1:] for row in cursor.execute(_FUNCTIONS).fetchall()}


def _check_function(call: Node) -> None:
    name = fold(call["function_name"])
    if name not in _functions():
        raise Refused(f"calls {name}, which is not one of DuckDB's own functions")
    kinds, volatile, definitions = _functions()[name]
    since_today = name == "age" and len(call.get("arguments") or call.get("children") or ()) < 2
    if volatile or since_today or _OUTWARD.fullmatch(name):
        raise Refused(f"calls {name}, whose result does not depend on the row alone")
    if not {"scalar", "macro"} & set(kinds):
        raise Refused(f"calls {name}, which is no function of one row")
    for definition in definitions or ():  # some of DuckDB's own, such as nullif, are macros
        try:
            parse(definition)
        except Refused:
            raise Refused(f"calls {name}, which is no function of one row") from None
