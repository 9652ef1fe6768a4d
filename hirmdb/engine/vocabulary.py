"""Turns hirmdb's calls in a statement into SQL that DuckDB runs.

`rewriter.Rewriter` does the work. This module is light, so that plain SQL never pays for it.
"""

import re

from hirmdb.base.errors import Error

# Each is answered by the module of its name in `functions`, through `scalar`, `table` or both.
FUNCTIONS = (
    "CLUSTERS",
    "CONFIDENCE",
    "DEPENDENCE",
    "DIAGNOSE",
    "EVALUATE",
    "IMPUTE",
    "MUTUAL_INFORMATION",
    "PREDICT",
    "PROBABILITY",
    "SIMILARITY",
    "SIMULATE",
    "SUBSYSTEMS",
    "SURPRISE",
)

_CALL = re.compile(rf"(?:{'|'.join(FUNCTIONS)})\s*(?:\(|/\*|--)")


class HirmdbError(Error):
    """Raised while DuckDB runs a query. Only its name and message come out at the other side."""


def may_have_calls(text: str) -> bool:
    """False if the text certainly holds none of our calls."""
    return _CALL.search(text.upper()) is not None


def own_error(error: Exception) -> BaseException:
    """The hirmdb.Error or Ctrl-C that DuckDB wrapped in an error of its own, or else `error`."""
    if "UDF: KeyboardInterrupt" in str(error):
        return KeyboardInterrupt()
    found = re.search(rf"UDF: {HirmdbError.__name__}: (.*?)(\n\nAt:\n|\Z)", str(error), re.S)
    return Error(found[1]) if found else error


def is_interrupt(error: BaseException) -> bool:
    """DuckDB turns Ctrl-C during a query into a RuntimeError."""
    return isinstance(error, RuntimeError) and "Query interrupted" in str(error)
