"""Values of any type as text."""

import json
from datetime import date, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.files.durations import clock_text
from hirmdb.files.words import as_text


def texts_of(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type) or pa.types.is_time(column.type):
        return pc.replace_substring_regex(as_text(column), r"\.0+($|[-+Z])", r"\1")
    if not pa.types.is_duration(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        try:
            return as_text(column)
        except pa.ArrowException:
            pass
    values = column.to_pylist()
    return pa.array([None if v is None else text_of(v) for v in values], pa.large_string())


def text_of(value: object) -> str:
    if isinstance(value, list | dict):
        return json_of(value)
    if isinstance(value, timedelta):
        return clock_text(value)
    return value.hex() if isinstance(value, bytes) else str(value)


def json_of(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_json_scalar)


def _json_scalar(value: object) -> object:
    if isinstance(value, Decimal) and Decimal(repr(float(value))) == value:
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else text_of(value)
