"""Other ways to fill a table's gaps. Each takes a frame and the names of its columns of levels."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.impute import KNNImputer

Imputer = Callable[[pd.DataFrame, list[str]], pd.DataFrame]


def mean_and_mode(masked: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    usual = {name: c.mode()[0] if name in levels else c.mean() for name, c in masked.items()}
    return masked.fillna(usual)


def nearest_neighbours(masked: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """Five neighbours, by standardised numbers and an indicator per level."""
    numbers = masked.drop(columns=levels)
    blocks = {name: pd.get_dummies(masked[name], dtype=float) for name in levels}
    for name, block in blocks.items():
        block[masked[name].isna()] = np.nan
    wide = pd.concat({"": (numbers - numbers.mean()) / numbers.std(), **blocks}, axis=1)
    wide[:] = KNNImputer(n_neighbors=5).fit_transform(wide.to_numpy())
    filled = wide[""] * numbers.std() + numbers.mean()
    return filled.assign(**{name: wide[name].idxmax(axis=1) for name in levels})


def miss_forest(masked: pd.DataFrame, levels: list[str], rounds: int = 10) -> pd.DataFrame:
    """Stekhoven and Bühlmann (2012): a forest per column in turn, until the changes grow again."""
    coded = {name: pd.Categorical(masked[name]) for name in levels}
    start = mean_and_mode(masked, levels)
    codes = {name: coded[name].categories.get_indexer(start[name]) for name in levels}
    filled, gaps = start.assign(**codes).to_numpy(float), masked.isna().to_numpy()
    is_level = masked.columns.isin(levels)
    last_change = np.full(2, np.inf)
    for _ in range(rounds):
        refilled = _forests(filled, gaps, is_level)
        moved = refilled - filled
        numbers = np.sum(moved[:, ~is_level] ** 2) / np.sum(refilled[:, ~is_level] ** 2)
        change = np.array([np.count_nonzero(moved[:, is_level]), numbers])
        if (change >= last_change).all():
            break
        filled, last_change = refilled, change
    frame = pd.DataFrame(filled, masked.index, masked.columns)
    return frame.assign(**{n: coded[n].categories[frame[n].astype(int)] for n in levels})


def _forests(filled: np.ndarray, gaps: np.ndarray, is_level: np.ndarray) -> np.ndarray:
    filled = filled.copy()
    for column in np.argsort(gaps.sum(axis=0), kind="stable"):
        if (gap := gaps[:, column]).any():
            kind = RandomForestClassifier if is_level[column] else RandomForestRegressor
            forest = kind(n_estimators=100, max_features="sqrt", random_state=0)
            others = np.delete(filled, column, axis=1)
            forest.fit(others[~gap], filled[~gap, column])
            filled[gap, column] = forest.predict(others[gap])
    return filled


PEERS: dict[str, Imputer] = {
    "missForest": miss_forest,
    "neighbours": nearest_neighbours,
    "mean-and-mode": mean_and_mode,
}
