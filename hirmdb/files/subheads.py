"""The rows that a survey's export puts between its header and its first respondent."""

import re

import pyarrow.compute as pc

from hirmdb.files.glance import is_value, value_columns
from hirmdb.files.grid import Grid, Indices
from hirmdb.files.missing import is_marker

_STOCK = re.compile(r"(open-ended )?response", re.IGNORECASE)
_IMPORT_ID = re.compile(r"""\{["']ImportId["'] ?:.*""", re.DOTALL)
_SURE_ROWS = 4  # fewer respondents do not show what a column holds


def count_subheads(grid: Grid, rows: Indices, head: list[list[str]]) -> int:
    """How many of the rows after the first belong to the header. `head` is the first of them."""
    if len(head) < 3 or not head[0][0] or len(head[1]) != len(head[0]) or len(head[0]) < 2:
        return 0
    for at in (2, 1):
        if any(map(_IMPORT_ID.fullmatch, head[at])):
            return at
    header, row, body = head[0], head[1], head[2:]

    def recurs(at: int) -> bool:
        return bool(pc.any(pc.equal(grid.column(at, rows[2:]), row[at])).as_py())

    stock = [at for at, word in enumerate(row) if _STOCK.fullmatch(word) and header[at]]
    if stock and (not row[0] or stock[0] == 0) and not all(map(recurs, stock)):
        return 1
    if len(body) < _SURE_ROWS or any(map(is_value, header)):
        return 0
    given = [at for at, word in enumerate(row) if word]
    if any(is_value(row[at]) or is_marker(row[at]) for at in given):
        return 0
    numeric = value_columns(body)
    if not row[0]:  # choices under a question that spans columns, beside respondents' numbers
        spanned = [at for at in given if not header[at]]
        numbered = 0 in numeric and all(each[0] for each in body)
        return int(numbered and bool(spanned) and all(row[at - 1] for at in spanned))
    if not all(header) or len(given) < len(row) or any(map(recurs, given)):
        return 0
    questions = {row[at] for at in numeric if at < len(row)}
    return int(len(questions) > 1 and any(" " in question for question in questions))


def with_choices(header: list[str], subhead: list[str]) -> list[str]:
    """The columns under one question are each named for it, and for their own choice."""
    names, question = [], ""
    for at, (name, choice) in enumerate(zip(header, subhead, strict=True)):
        question = name or question
        spans = not name or (header[at + 1 : at + 2] == [""] and bool(subhead[at + 1]))
        named = spans and choice and not _STOCK.fullmatch(choice)
        names.append(f"{question} - {choice}" if named else name)
    return names
