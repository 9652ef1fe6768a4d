"""Keys and values on their way from SQL to the model's codes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.catalog import RelationInfo
from hirmdb.catalog.coding import Family, Labels, family, has_integer_labels
from hirmdb.core.system import Floats
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Column
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model

UNSEEN = -1.0  # the code of a level that the model has not seen

_NO_INTEGER = str(-(2**63) + 1)
_NO_TEXT = "chr(0)"


class Operand(NamedTuple):
    """An expression that gives a key or a value."""

    sql: str
    sql_type: str | None = None  # where it is known
    variable: str | None = None  # a name for its value, if it must be written only once

    @classmethod
    def of(cls, request: Request, span: Span) -> "Operand":
        """A function in it may have an effect, and copies of our calls would multiply."""
        calls = any(a.is_name and b.key == "(" for a, b in pairwise(span.tokens))
        once = calls or any(token.key in ("SELECT", "FROM") for token in span.tokens)
        place = span.start - request.call.span.start  # equal calls must match, as in GROUP BY
        return cls(request.sql(span), None, f"hirmdb_value_{place}" if once else None)

    @classmethod
    def column(cls, column: Column) -> "Operand":
        return cls(column.sql, column.sql_type)

    def label(self, labels: Labels) -> str:
        """SQL for its label. What the type cannot hold, as 'x' or 4.5 among integers, is unseen."""
        if self.variable:
            return self._once(Operand(self.variable).label(labels))
        if self.sql_type == labels.sql_type and self.sql_type in ("BIGINT", "VARCHAR"):
            return self.sql
        plain, wanted = labels.sql(self.sql), family(labels.sql_type)
        same = self.sql_type is not None and family(self.sql_type) is wanted
        if same or wanted is Family.TEXT:
            return plain
        number = f"TRY_CAST({self.sql} AS DOUBLE)"
        exact = f"{plain} = {number}" if wanted is Family.INTEGER else f"{plain} IS NOT NULL"
        nothing = _NO_INTEGER if has_integer_labels(labels.sql_type) else _NO_TEXT
        present = f"CAST({self.sql} AS VARCHAR) NOT IN ('nan', '-nan')"
        return f"CASE WHEN {exact} THEN {plain} WHEN {present} THEN {nothing} END"

    def value(self, relation: RelationInfo) -> str:
        """SQL for what `values` takes."""
        if relation.levels is not None and relation.amounts is None:
            return self.label(relation.levels)
        if self.sql_type and family(relation.sql_type) is not Family.TIME:
            # NaN is as missing as NULL to `numbers`, and each nullif() is slow to plan.
            return self.sql if self.sql_type == "DOUBLE" else f"CAST({self.sql} AS DOUBLE)"
        coded = relation.value_sql(self.variable or self.sql)
        return self._once(coded) if self.variable else coded

    def _once(self, body: str) -> str:
        return f"list_transform([{self.sql}], lambda {self.variable}: {body})[1]"


def values(relation: RelationInfo, array: pa.Array) -> Floats:
    """As the posterior codes them: NaN for NULL, and UNSEEN for a level that it does not know."""
    if relation.levels is None:
        return numbers_of(relation, array)
    if relation.amounts is not None:
        given = numbers_of(relation, array)
        places = _nearest(relation.amounts, given)
        return np.where(
            np.isnan(given), np.nan, np.where(relation.amounts[places] == given, places, UNSEEN)
        )
    codes = relation.levels.codes(array).astype(np.float64)
    if array.null_count:
        codes[nulls(array)] = np.nan
    return codes


def evidence(model: Model, relation: int, array: pa.Array, coded: Floats) -> Floats:
    """Coded values as evidence, in which an unseen level is unknown, or the nearest amount."""
    info = model.catalog.relations[relation]
    if info.levels is None:
        if np.isinf(coded).any():
            raise Error(
                f"{info.name} is infinite in a row of the query, which is no evidence that the "
                "model can use. Make it NULL, or filter the row out."
            )
        return coded
    if not (unseen := coded == UNSEEN).any():
        return coded
    if info.amounts is not None:
        return np.where(unseen, _nearest(info.amounts, numbers(array)), coded)
    if model.catalog.is_key(info):  # a new entity, as in any key
        return np.where(unseen, np.nan, coded)
    label = str(array[int(unseen.argmax())].as_py())
    example = "one of the values" if label in (_NO_INTEGER, "\0") else repr(label)
    model.warn_once(
        info.name,
        f"The model has not seen {example} in {info.name}. As evidence, unseen values count "
        "as unknown. FIT MODEL takes them in once they are in its tables.",
    )
    return np.where(unseen, np.nan, coded)


def _nearest(amounts: Floats, given: Floats) -> np.typing.NDArray[np.intp]:
    return np.searchsorted(amounts[:-1] / 2 + amounts[1:] / 2, given)


def numbers_of(relation: RelationInfo, array: pa.Array) -> Floats:
    """As `numbers`, but such that 0.1 is one of the levels of a FLOAT column that has it."""
    given = numbers(array)
    if relation.sql_type != "FLOAT" or not relation.type.is_ranked:
        return given
    with np.errstate(over="ignore"):
        single = given.astype(np.float32)
    return np.where(np.isfinite(single), single, given)


def numbers(array: pa.Array) -> Floats:
    """An array of DOUBLE, with NaN for NULL."""
    return np.asarray(array.to_numpy(zero_copy_only=False), np.float64)


def nulls(array: pa.Array) -> np.typing.NDArray[np.bool_]:
    return np.asarray(array.is_null()) if array.null_count else np.zeros(len(array), np.bool_)
