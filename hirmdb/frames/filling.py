"""What a user asks of the fills, and the call of IMPUTE that gives them."""

import re
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.api.connection import Connection
from hirmdb.base.errors import DataWarning, Error
from hirmdb.base.quoting import identifier
from hirmdb.engine.vocabulary import own_error
from hirmdb.frames.table import FrameTable

FILLING_OPTIONS = ("only", "missing", "draws", "confidence", "plausible", "remarks")


@dataclass(frozen=True)
class Filling:
    columns: list[str]  # those to fill
    arguments: str  # of IMPUTE, each after a comma
    draws: int | None
    confidence: bool
    plausible: bool

    @classmethod
    def of(cls, table: FrameTable, options: Mapping[str, Any]) -> "Filling":
        """Refuses a mistake now, and not after the fit."""
        only, draws = options.get("only"), options.get("draws")
        columns = table.arrow.column_names if only is None else table.names(only)
        if both := set(columns if only is not None else ()) & set(
            table.names(options.get("ignore"))
        ):
            raise Error(f"The column {min(both)!r} is under both only and ignore. Choose one.")
        arguments = ""
        if draws is not None:
            if isinstance(draws, bool) or not isinstance(draws, Integral) or int(draws) < 1:
                raise Error(f"The option draws takes a whole number from 1 up, not {draws!r}.")
            table.check_can_add(["draw"])
            draws = int(draws)
            arguments += f", draws := {draws}, seed := {int(options.get('seed') or 0)}"
        if confidence := _flag(options, "confidence", default=False):
            table.check_can_add([f"{name}_confidence" for name in table.arrow.column_names])
        plausible = _flag(options, "plausible", default=True)
        arguments += f", plausible := {plausible}, confidence := {confidence}"
        arguments += ", remarks := true" * _flag(options, "remarks", default=False)
        return cls(columns, arguments, draws, confidence, plausible)

    def completions(self, db: Connection, source: str, table: FrameTable) -> list[Any]:
        """The table's frame filled: once, or once for each draw. `source` has its rows."""
        others = set(table.arrow.column_names) - set(self.columns)
        with warnings.catch_warnings() if others else nullcontext():  # which all threads share
            for name in others:
                unfilled = f"IMPUTE left .* of {re.escape(name)} unfilled"
                warnings.filterwarnings("ignore", unfilled, DataWarning)
            imputed = self._imputed(db, source)
        parts = [imputed]
        if self.draws is not None:
            draw = imputed.column(imputed.num_columns - 1)
            parts = [imputed.filter(pc.equal(draw, at + 1)) for at in range(self.draws)]
        added = [f"{name}_confidence" for name in self.columns if self.confidence]
        added = [name for name in added if name in imputed.column_names]
        return [
            table.filled(part.select(self.columns), part.select(added), plausible=self.plausible)
            for part in parts
        ]

    def _imputed(self, db: Connection, source: str) -> pa.Table:
        try:
            call = f"IMPUTE({identifier(source)}, model := imputer{self.arguments})"
            return db.sql(f"FROM {call}").to_arrow_table()
        except duckdb.Error as error:
            raise own_error(error) from None


def _flag(options: Mapping[str, Any], name: str, *, default: bool) -> bool:
    value = options.get(name, default)
    if not isinstance(value, bool | np.bool_):
        raise Error(f"The option {name} takes True or False, not {value!r}.")
    return bool(value)
