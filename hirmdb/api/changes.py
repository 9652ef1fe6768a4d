"""Counts the statements of this process that may have changed more than the rows of a table."""

import itertools
import re

_ON_ROWS = re.compile(r"[\s(]*(SELECT|FROM|WITH|VALUES|INSERT|UPDATE|DELETE|MERGE)\b", re.I)
_counter = itertools.count()
_era = [next(_counter)]


def era() -> int:
    return _era[0]


def note() -> None:
    _era[0] = next(_counter)


def is_on_rows(query: object) -> bool:
    """Whether this is surely one statement that only reads or writes rows."""
    return (
        isinstance(query, str) and bool(_ON_ROWS.match(query)) and ";" not in query.rstrip("; \n")
    )
