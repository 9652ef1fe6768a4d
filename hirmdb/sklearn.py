"""hirmdb as a scikit-learn imputer."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import require
from hirmdb.frames.fitted import Fitted
from hirmdb.frames.table import FrameTable

require("sklearn", "sklearn", "HirmImputer")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin  # noqa: E402
from sklearn.utils import Tags, check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["HirmImputer"]

# What a pickle of release 0.1 lacks. It goes on giving the fills that it gave.
_AS_IN_FIRST_RELEASE = {
    **dict.fromkeys(["only", "missing", "check", "not_applicable"]),
    "plausible": False,
}


class HirmImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills missing cells from a Hierarchical Infinite Relational Model of the training rows.

    Numbers come back as an array. A frame that also has text, categories or dates comes back as a
    frame of its own kind, since no array could keep their types.

    Parameters
    ----------
    random_state : int, RandomState or None, default=0
        The seed of the fit. `transform` is not random.
    chains, sweeps, samples, structure, threads
        As in CREATE MODEL. None leaves the choice to hirmdb.
    ignore : list of columns, default=None
        Columns to leave alone: labels of a frame, or positions in an array.
    types : dict from column to str, default=None
        Types in place of the guessed ones, such as ``{"zip": "CATEGORY"}``.
    only, missing, check, not_applicable
        As in `hirmdb.impute`.
    plausible : bool, default=True
        False gives each cell its own best guess, whatever its column's grid and rules.

    Attributes
    ----------
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if the training data was a frame with strings for labels.
    """

    def __init__(
        self,
        *,
        random_state: int | np.random.RandomState | None = 0,
        chains: int | None = None,
        sweeps: int | None = None,
        samples: int | None = None,
        structure: str = "hirm",
        threads: int | None = None,
        ignore: Sequence[Any] | None = None,
        types: Mapping[Any, str] | None = None,
        only: Sequence[Any] | None = None,
        missing: Any = None,
        check: str | Sequence[str] | None = None,
        not_applicable: str | Sequence[str] | Mapping[Any, str] | None = None,
        plausible: bool = True,
    ) -> None:
        self.random_state = random_state
        self.chains = chains
        self.sweeps = sweeps
        self.samples = samples
        self.structure = structure
        self.threads = threads
        self.ignore = ignore
        self.types = types
        self.only = only
        self.missing = missing
        self.check = check
        self.not_applicable = not_applicable
        self.plausible = plausible

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit the model to X, in which NaN and None are missing. `y` is not used."""
        options = self.get_params()
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        self._fitted = Fitted(self._checked(X, reset=True), {"seed": seed, **options})
        return self

    def transform(self, X: Any) -> Any:
        """Fill each row's gaps from its other cells. The model does not change."""
        check_is_fitted(self)
        options = {"only": self.only, "missing": self.missing, "plausible": self.plausible}
        filled = self._fitted.fill(self._checked(X, reset=False), options | {"remarks": True})
        if _is_frame(filled) and _is_numeric(filled):
            columns = FrameTable(filled).arrow.columns
            return np.column_stack([column.cast(pa.float64(), safe=False) for column in columns])
        return filled

    def _checked(self, X: Any, *, reset: bool) -> Any:
        if _is_frame(X):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if isinstance(X, list) and any(
            isinstance(v, str) for row in X if isinstance(row, list) for v in row
        ):
            X = np.array(X, dtype=object)  # NumPy would make text of the numbers too
        has_words = getattr(getattr(X, "dtype", None), "kind", "") in ("O", "U")
        dtype = object if has_words else (np.float64, np.float32)
        finite = False if has_words else "allow-nan"
        return validate_data(self, X, reset=reset, dtype=dtype, ensure_all_finite=finite)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_AS_IN_FIRST_RELEASE | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _is_frame(X: object) -> bool:
    return hasattr(X, "columns")


def _is_numeric(frame: Any) -> bool:
    types = FrameTable(frame).arrow.schema.types
    return all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in types)
