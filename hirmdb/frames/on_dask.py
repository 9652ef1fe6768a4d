"""Dask's frames: one fit here, to a sample, and each partition filled where Dask computes it."""

import pickle
import sys
import uuid
import warnings
from collections.abc import Mapping
from typing import Any

from hirmdb.base.errors import DataWarning
from hirmdb.frames.filling import Filling
from hirmdb.frames.fitted import Fitted
from hirmdb.frames.table import FrameTable

MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 100_000, 1_000_000, 5_000  # of the sample


def is_dask(frame: object) -> bool:
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(frame, module.DataFrame)


def completions(frame: Any, options: Mapping[str, Any]) -> list[Any]:
    """Lazy frames: one, or one for each draw."""
    from dask.delayed import delayed

    seed, draws = options["seed"], options["draws"]
    Filling.of(FrameTable(frame._meta, missing=options["missing"]), options)
    sample = _sample(frame, seed)
    fitted = Fitted(sample, options)
    # What a worker warns of reaches only its log, so the sample is filled here too.
    asked = {**options, "draws": None if draws is None else 1}
    meta = fitted.fill(sample, asked).iloc[:0]
    meta = frame._meta.assign(**meta.iloc[:, frame.shape[1] :])
    # As bytes, or the scheduler too would open the model when it reads the graph.
    name = f"hirmdb-model-{uuid.uuid4().hex}"
    model = delayed(pickle.loads)(pickle.dumps(fitted), dask_key_name=name)
    return [
        frame.map_partitions(
            _fill,
            model,
            _Options(asked, seed=seed * (draws or 1) + draw),
            meta=meta,
            enforce_metadata=False,
        )
        for draw in range(draws or 1)
    ]


class _Options:
    """Dask would search a plain dictionary for tasks, and for the names of tasks."""

    def __init__(self, options: Mapping[str, Any], **changes: Any) -> None:
        self.given = {**options, **changes}


def _sample(frame: Any, seed: int) -> Any:
    rows = len(frame)
    wanted = min(MOST_ROWS, max(FEWEST_ROWS, MOST_CELLS // frame.shape[1]))
    if rows <= wanted:
        return frame.compute()
    sample = frame.sample(frac=wanted / rows, random_state=seed % 2**32).compute()
    message = (
        f"The model is fitted to a sample of {len(sample):,} of the {rows:,} rows. "
        "Counts in other warnings are of that sample."
    )
    warnings.warn(message, DataWarning, stacklevel=4)
    return sample


def _fill(part: Any, fitted: Fitted, options: _Options, partition_info: Any = None) -> Any:
    """Equal rows of different partitions get different keys, and so draws of their own."""
    return fitted.fill(part, options.given, first_row=partition_info["number"] << 32)
