"""The arguments that only hirmdb has: a cell, a condition on a cell, and `given`."""

from dataclasses import dataclass

from hirmdb.base.errors import Error
from hirmdb.engine.language.calls.clauses import is_query
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.language.tokens import Sort

_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_SPELLINGS = {"==": ("=", False), "<>": ("=", True), "!=": ("=", True)}


@dataclass(frozen=True)
class CellName:
    """A column of the current row, or with `keys` a relation applied to them."""

    name: tuple[str, ...]
    keys: tuple[Span, ...] | None


@dataclass(frozen=True)
class Condition:
    cell: CellName
    operator: str  # =, <, <=, >, >=, BETWEEN, IN, or TRUE for a boolean cell alone
    operands: tuple[Span, ...] = ()
    negated: bool = False


def parse_cell(span: Span) -> CellName:
    if cell := _cell(span):
        return cell
    raise Error(
        f"{span} does not name a cell. Write a column without single quotes, such as species, "
        "or a relation applied to keys, such as species(17)."
    )


def parse_condition(span: Span) -> list[Condition]:
    """`cell = value` and its kin: with the cell on the left, then with the cell on the right."""
    negated = False
    while (span := _unwrapped(span)).key(0) == "NOT":
        span, negated = span.skip(1), not negated
    mark = span.find(*_MIRRORED, *_SPELLINGS, "BETWEEN", "IN", "IS", "NOT") or span.stop
    left, right = span.before(mark), span.since(mark)
    if right.key(0) == "NOT":
        right, negated = right.skip(1), not negated
    operator, flipped = _SPELLINGS.get(right.key(0), (right.key(0), False))
    right, negated = right.skip(1), negated != flipped
    sides = [(left, operator, right)]
    if operator in _MIRRORED:
        sides.append((right, _MIRRORED[operator], left))
    readings = [
        condition
        for subject, verb, rest in sides
        if (cell := _cell(subject)) and (condition := _condition(cell, verb, rest, negated))
        if all(operand and not operand.find("AND", "OR") for operand in condition.operands)
    ]
    if readings:
        return readings
    raise Error(
        f"PROBABILITY cannot answer {span}. It takes one cell, alone if boolean or with =, <>, <, "
        "<=, >, >=, BETWEEN or IN. For two cells, multiply by a second call that has the first "
        "under given."
    )


def parse_given(span: Span) -> list[tuple[tuple[str, ...], Span]] | None:
    """The names and values of `{name: value, ...}`, or None for any other expression."""
    if len(span) == 1 and span.key(0) == "NULL":
        return []
    if (fields := span.within("{")) is None:
        return None
    pairs = []
    for field in fields.split():
        colon = field.find(":") or field.start
        label, value = field.before(colon), field.since(colon + 1)
        text = label.only(Sort.STRING)
        name = label.name if text is None else (text,)
        if not (name and value):
            raise Error(f"{span} is not a list of evidence. Write {{relation: value, ...}}.")
        pairs.append((name, value))
    return pairs


def _condition(cell: CellName, operator: str, right: Span, negated: bool) -> Condition | None:
    if not operator:
        return Condition(cell, "TRUE", (), negated)
    words = [token.key for token in right.tokens]
    if operator in ("IS", "=") and words in (
        ["TRUE"],
        ["FALSE"],
        ["NOT", "TRUE"],
        ["NOT", "FALSE"],
    ):
        return Condition(cell, "TRUE", (), negated ^ ("FALSE" in words) ^ ("NOT" in words))
    if operator == "BETWEEN":
        middle = right.find("AND") or right.stop
        return Condition(cell, operator, (right.before(middle), right.since(middle + 1)), negated)
    return Condition(cell, operator, (right,), negated) if operator in (*_MIRRORED, "IN") else None


def _cell(span: Span) -> CellName | None:
    span = _unwrapped(span)
    if span.name:
        return CellName(span.name, None)
    name, rest = span.leading_name()
    keys = rest.within("(")
    if name and keys is not None and all(keys.split()):
        return CellName(name, tuple(keys.split()))
    return None


def _unwrapped(span: Span) -> Span:
    while (inner := span.within("(")) and not is_query(inner):
        span = inner
    return span
