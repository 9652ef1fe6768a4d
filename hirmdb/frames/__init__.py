"""Filling the gaps of a data frame.

The model sees a plain Arrow copy of the frame. Only the filled cells travel back, into a copy of
the frame itself, so that its types, labels and observed values cannot change on the way.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from hirmdb.api.connection import connect
from hirmdb.frames.statements import create_model, imputed
from hirmdb.frames.table import FrameTable

_Frame = TypeVar("_Frame")


def impute(
    frame: _Frame,
    seed: int = 0,
    *,
    ignore: Sequence[Any] = (),
    types: Mapping[Any, str] | None = None,
    **options: Any,
) -> _Frame:
    """A copy of a pandas, Polars or Arrow frame, with its missing cells filled.

    `ignore` lists columns to leave alone, and `types` gives columns a type such as 'CATEGORY'.
    The other options are those of CREATE MODEL, such as `sweeps`.
    """
    return impute_as(frame, "frame", {"seed": seed, "ignore": ignore, "types": types, **options})


def impute_as(frame: _Frame, name: str, options: Mapping[str, Any]) -> _Frame:
    """`name` is what messages call the frame, and helps to guess its key."""
    table = FrameTable(frame)
    with connect() as db:
        db.register(name, table.arrow)
        create_model(db, name, table, options)
        filled: _Frame = table.filled(imputed(db, name))
    return filled
