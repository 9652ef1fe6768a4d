"""What the model is not told of a column of times. Its field's metadata keeps that."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.frames.of_arrow import decoded

_UNIT = b"unit"  # of a duration, which is a plain number since an INTERVAL has no nanoseconds
_MIDNIGHTS = b"midnights"  # the zone in which each instant begins a day
_FEWEST_DAYS = 5

Metadata = dict[bytes, bytes]


def prepared(column: pa.Array, like: pa.Field | None) -> tuple[pa.Array, Metadata]:
    """The column and its metadata. `like` is the field of an earlier table, and has the say."""
    if pa.types.is_duration(getattr(column.type, "value_type", pa.null())):
        column = decoded(column)
    earlier: Metadata = (like.metadata or {}) if like else {}
    if pa.types.is_duration(column.type):
        unit = earlier.get(_UNIT) or column.type.unit.encode()
        return column.cast(pa.duration(unit.decode()), safe=False), {_UNIT: unit}
    if like:
        same = pa.types.is_timestamp(column.type) or column.null_count == len(column)
        return column, earlier if same else {}
    if pa.types.is_timestamp(column.type) and column.type.tz:
        local = pc.local_timestamp(column.drop_null().unique())
        if len(local) >= _FEWEST_DAYS and local.equals(pc.floor_temporal(local, unit="day")):
            return column, {_MIDNIGHTS: column.type.tz.encode()}
    return column, {}


def restored(fills: pa.Array, field: pa.Field, *, plausible: bool) -> pa.Array:
    """Where clocks change, days differ in length, and so make no grid that the model sees."""
    if unit := unit_of(field):
        return fills.cast(pa.duration(unit))
    if plausible and (zone := (field.metadata or {}).get(_MIDNIGHTS)):
        with suppress(pa.ArrowInvalid):  # some zones skip a midnight
            local = fills.cast(pa.timestamp(fills.type.unit, zone.decode()))
            return pc.round_temporal(local, unit="day")
    return fills


def unit_of(field: pa.Field) -> str:
    return str((field.metadata or {}).get(_UNIT, b"").decode())
