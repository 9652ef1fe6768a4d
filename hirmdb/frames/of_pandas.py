"""pandas data frames."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.files.words import as_text
from hirmdb.frames import of_arrow
from hirmdb.frames.of_arrow import Fills
from hirmdb.frames.of_numpy import from_objects, level, to_objects


def labels(frame: Any) -> list[Any]:
    return list(frame.columns)


def columns(frame: Any) -> list[pa.Array]:
    return [_column(series) for _, series in frame.items()]


def filled(frame: Any, fills: dict[int, Fills]) -> Any:
    import pandas as pd

    copy = frame.copy()
    for position, new in fills.items():
        values = _filled(frame.iloc[:, position].reset_index(drop=True), new)
        copy.isetitem(position, pd.Series(values.array, frame.index, values.dtype))
    return copy


def extended(frame: Any, added: pa.Table) -> Any:
    import pandas as pd

    columns = added.to_pandas().set_axis(frame.index)
    return pd.concat([frame, columns], axis=1)


def _column(series: Any) -> pa.Array:
    if series.dtype.name == "category":
        codes = series.cat.codes.to_numpy()
        levels, indices = _levels(series.cat.categories), pa.array(codes, mask=codes < 0)
        return pa.DictionaryArray.from_arrays(indices, levels, ordered=bool(series.cat.ordered))
    if _holds_objects(series):
        return from_objects(series.tolist())
    return pa.chunked_array(pa.array(series, from_pandas=True)).combine_chunks()


def _levels(categories: Any) -> pa.Array:
    return pa.array(
        map(level if categories.dtype == object else str, categories), pa.large_string()
    )


def _with_categories(series: Any, fills: Fills) -> tuple[Any, Any]:
    """The column and its fills in one dtype. A model of other rows may know more categories."""
    import pandas as pd

    values, levels = as_text(fills.values), _levels(series.cat.categories)
    unlisted = values.filter(pc.invert(pc.is_in(values, levels))).unique()
    if len(unlisted):
        added = pd.Index(unlisted.to_pylist())
        with suppress(TypeError, ValueError):
            added = added.astype(series.cat.categories.dtype)
        series = series.cat.add_categories(added)
    codes = pc.index_in(values, pa.concat_arrays([levels, unlisted])).to_numpy()
    return series, pd.Series(pd.Categorical.from_codes(codes, dtype=series.dtype))


def _holds_objects(series: Any) -> bool:
    """Whether Arrow has no plain type for this dtype."""
    name = series.dtype.name.lower()
    return bool(name.startswith(("object", "period", "interval", "sparse", "complex", "float128")))


def _filled(series: Any, fills: Fills) -> Any:
    import pandas as pd

    if series.dtype.name == "category":
        series, values = _with_categories(series, fills)
    elif _holds_objects(series):
        values = pd.Series(to_objects(fills, series.tolist()), dtype=object).astype(series.dtype)
    else:
        old = _column(series)
        if isinstance(series.dtype, pd.ArrowDtype):
            whole = of_arrow.filled(pa.table([old], ["values"]), {0: fills})[0]
            return pd.Series(pd.arrays.ArrowExtensionArray(whole))
        new = fills.cast(old.type)
        values = new.to_pandas().astype(series.dtype if new.type == old.type else object)
    return pd.concat([series, values]).take(fills.order(len(series)))
