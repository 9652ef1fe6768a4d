"""Filling the gaps of a data frame.

The model sees a plain Arrow copy of the frame. Only the filled cells travel back, into a copy of
the frame itself, so that its types, labels and observed values cannot change on the way.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, overload

from hirmdb.frames import on_dask
from hirmdb.frames.imputation import Imputation

_Frame = TypeVar("_Frame")


@overload
def impute(frame: _Frame, seed: int = 0, *, draws: None = None, **options: Any) -> _Frame: ...
@overload
def impute(frame: _Frame, seed: int = 0, *, draws: int, **options: Any) -> list[_Frame]: ...
def impute(
    frame: _Frame,
    seed: int = 0,
    *,
    ignore: Sequence[Any] = (),
    types: Mapping[Any, str] | None = None,
    only: Sequence[Any] | None = None,
    missing: Any = None,
    check: str | Sequence[str] = (),
    not_applicable: str | Sequence[str] | Mapping[Any, str] = (),
    draws: int | None = None,
    confidence: bool = False,
    plausible: bool = True,
    **options: Any,
) -> _Frame | list[_Frame]:
    """A copy of a pandas, Polars, Arrow or Dask frame, with its missing cells filled.

    ignore          columns to leave alone
    types           types in place of the guessed ones: {"zip": "CATEGORY"}
    only            the columns to fill; the others are still evidence
    missing         values that mark a gap: [-999], or {"rating": [99]}
    check           SQL conditions that every filled row obeys: "left >= joined"
    not_applicable  where a blank is no gap: "cigarettes WHEN smoker = 'no'"
    draws           gives a list of that many random completions
    confidence      adds a column <column>_confidence for each that is modelled
    plausible       False gives each cell its own best guess, whatever its column's rules

    The other options are those of CREATE MODEL, such as `sweeps`.
    """
    options |= {"seed": seed, "ignore": ignore, "types": types, "only": only, "missing": missing}
    options |= {"check": check, "not_applicable": not_applicable, "draws": draws}
    options |= {"confidence": confidence, "plausible": plausible}
    if on_dask.is_dask(frame):
        filled: list[_Frame] = on_dask.completions(frame, options)
    else:
        with Imputation(frame, "frame", options) as imputation:
            filled = imputation.completions()
    return filled[0] if draws is None else filled
