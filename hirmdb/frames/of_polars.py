"""Polars data frames."""

from typing import Any

import pyarrow as pa

from hirmdb.frames.of_arrow import Fills
from hirmdb.frames.of_numpy import from_objects, to_objects

_BEYOND_ARROW = ("Object", "Int128", "UInt128")


def labels(frame: Any) -> list[str]:
    return list(frame.columns)


def columns(frame: Any) -> list[pa.Array]:
    return [
        from_objects(series.to_list()) if str(series.dtype) in _BEYOND_ARROW else series.to_arrow()
        for series in frame.get_columns()
    ]


def filled(frame: Any, fills: dict[int, Fills]) -> Any:
    copy = frame.clone()
    for position, new in fills.items():
        series = frame.to_series(position)
        # Polars would take a name such as ^a$ for a pattern.
        copy.replace_column(position, _filled(series.alias("values"), new).alias(series.name))
    return copy


def extended(frame: Any, added: pa.Table) -> Any:
    import polars as pl

    return frame.hstack(pl.DataFrame(added))


def _filled(series: Any, fills: Fills) -> Any:
    import polars as pl

    order = fills.order(len(series))
    if str(series.dtype) in _BEYOND_ARROW:
        objects = series.to_list()
        objects += list(to_objects(fills, objects))
        return pl.Series(series.name, [objects[at] for at in order], series.dtype)
    if isinstance(series.dtype, pl.Enum | pl.Categorical):
        values = pl.Series(series.name, fills.values).cast(series.dtype, strict=False)
    else:
        values = pl.Series(series.name, fills.cast(series.head(0).to_arrow().type))
    return pl.concat([series.cast(values.dtype), values]).gather(order)
