"""Generated ratings from 1 to 5 in the shape of MovieLens 100k, and a matrix factorisation."""

import numpy as np
import pandas as pd

from hirmdb.core.system import Floats

USERS, MOVIES, RATINGS = 943, 1682, 100_000


def generate() -> pd.DataFrame:
    """Biases, five tastes and noise, in random order. A few users and movies have most ratings."""
    rng = np.random.default_rng(0)
    shares = np.outer(rng.lognormal(0, 0.9, USERS), rng.lognormal(0, 1.4, MOVIES)).ravel()
    pairs = rng.choice(shares.size, RATINGS, replace=False, p=shares / shares.sum())
    user, movie = np.divmod(rng.permutation(pairs), MOVIES)
    biases = rng.normal(0, 0.42, USERS)[user] + rng.normal(0, 0.5, MOVIES)[movie]
    tastes = rng.normal(0, 0.45, (USERS, 5))[user] * rng.normal(0, 0.45, (MOVIES, 5))[movie]
    score = 3.55 + biases + tastes.sum(axis=1) + rng.normal(0, 0.85, RATINGS)
    rating = score.round().clip(1, 5).astype(int)
    return pd.DataFrame({"viewer": user, "movie": movie, "rating": rating})


def rmse(predictions: Floats | float, test: pd.DataFrame) -> float:
    return float(np.sqrt(np.mean((predictions - test.rating.to_numpy()) ** 2)))


def factorise(train: pd.DataFrame, test: pd.DataFrame, rank: int) -> Floats:
    """Predictions, with the penalty that does best on a tenth of the training ratings."""
    rest, tenth = train[len(train) // 10 :], train[: len(train) // 10]
    penalty = min((4, 8, 12, 18), key=lambda p: rmse(_alternate(rest, tenth, rank, p), tenth))
    return _alternate(train, test, rank, penalty)


def _alternate(train: pd.DataFrame, test: pd.DataFrame, rank: int, penalty: float) -> Floats:
    """Alternating least squares. Each user and movie has a bias, and then `rank` factors."""
    rng, mean = np.random.default_rng(0), train.rating.mean()
    users, movies = (rng.normal(0, 0.1, (size, 1 + rank)) for size in (USERS, MOVIES))
    seen, centred = np.zeros((2, USERS, MOVIES))
    seen[train.viewer, train.movie], centred[train.viewer, train.movie] = 1, train.rating - mean
    for _ in range(12):
        users = _ridge(seen, centred, movies, penalty)
        movies = _ridge(seen.T, centred.T, users, penalty)
    user, movie = users[test.viewer], movies[test.movie]
    tastes = (user[:, 1:] * movie[:, 1:]).sum(axis=1)
    return np.asarray(np.clip(mean + user[:, 0] + movie[:, 0] + tastes, 1, 5))


def _ridge(seen: Floats, centred: Floats, others: Floats, penalty: float) -> Floats:
    design = np.column_stack([np.ones(len(others)), others[:, 1:]])
    grams = np.tensordot(seen, design[:, :, None] * design[:, None, :], 1)
    moments = centred @ design - seen @ (others[:, :1] * design)
    penalties = np.diag([4] + [penalty] * (design.shape[1] - 1))
    return np.linalg.solve(grams + penalties, moments[:, :, None])[:, :, 0]
