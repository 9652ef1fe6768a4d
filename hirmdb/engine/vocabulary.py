"""Turns hirmdb's calls in a statement into SQL that DuckDB runs.

`rewriter.Rewriter` does the work. This module is light, so that plain SQL never pays for it.
"""

import re

from hirmdb.base.errors import Error
from hirmdb.engine.language.tokens import bare

# Each is answered by the module of its name in `functions`, through `scalar`, `table` or both.
FUNCTIONS = (
    "CLUSTERS",
    "CONFIDENCE",
    "DEPENDENCE",
    "DIAGNOSE",
    "EVALUATE",
    "IMPUTE",
    "MUTUAL_INFORMATION",
    "NEIGHBOURS",
    "PREDICT",
    "PROBABILITY",
    "REASONS",
    "RULES",
    "SIMILARITY",
    "SIMULATE",
    "SUBSYSTEMS",
    "SURPRISE",
    "SUSPECTS",
)

_CALL = re.compile(rf"(?:{'|'.join(FUNCTIONS)})\s*(?:\(|/\*|--)")
_NO_CALL = re.compile(r"(?:[A-Z0-9_]|\.\s*|\b(?:INTO|TABLE|EXISTS|REFERENCES)\s+)\Z")  # before one
_STATEMENT = re.compile(
    r"(?:CREATE|REPLACE|TEMP|TEMPORARY|FIT|DROP|DESC|DESCRIBE|SHOW)(?:\s+MODELS?\b|\s*(?:/\*|--))"
)


class HirmdbError(Error):
    """Raised while DuckDB runs a query. Only its name and message come out at the other side."""


def may_be_ours(query: object) -> bool:
    """False for nearly all plain SQL, which then reaches DuckDB without being read."""
    if not isinstance(query, str):
        return False
    text = query.upper()
    stated = "MODEL" in text and _STATEMENT.search(text) and _STATEMENT.search(bare(query).upper())
    return bool(stated) or may_have_calls(query)


def may_have_calls(text: str) -> bool:
    """False if the text certainly holds none of our calls."""
    if not _CALL.search(text.upper()):
        return False
    text = bare(text).upper()
    starts = (found.start() for found in _CALL.finditer(text))
    return not all(_NO_CALL.search(text, max(start - 20, 0), start) for start in starts)


def own_error(error: Exception) -> BaseException:
    """The hirmdb.Error or Ctrl-C that DuckDB wrapped in an error of its own, or else `error`."""
    if "UDF: KeyboardInterrupt" in str(error):
        return KeyboardInterrupt()
    found = re.search(rf"UDF: {HirmdbError.__name__}: (.*?)(\n\nAt:\n|\Z)", str(error), re.S)
    return Error(found[1]) if found else error


def is_interrupt(error: BaseException) -> bool:
    """DuckDB turns Ctrl-C during a query into a RuntimeError."""
    return isinstance(error, RuntimeError) and "Query interrupted" in str(error)
