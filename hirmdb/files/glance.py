"""A first look at the cells of a few rows, before it is known where the table is."""

import re
from itertools import zip_longest

from hirmdb.files.missing import is_marker

_VALUE = re.compile(r"[-+\u2212($€£ ]*[.,]?\d[\d.,:/ \u00a0'eET+-]*[%)]?")


def is_value(field: str) -> bool:
    """A number, date or time, as opposed to a word."""
    return _VALUE.fullmatch(field) is not None


def value_columns(rows: list[list[str]]) -> list[int]:
    """The positions at which nearly all that is given is a value."""
    positions = []
    for position, column in enumerate(zip_longest(*rows, fillvalue="")):
        given = [field for field in column if not is_marker(field)]
        if given and sum(map(is_value, given)) >= 0.9 * len(given):
            positions.append(position)
    return positions
