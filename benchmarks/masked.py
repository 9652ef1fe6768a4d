"""Tables with cells hidden at random, and how well a way of filling them does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn import datasets

import hirmdb
from benchmarks.common import data, scalar
from hirmdb.base.quoting import identifier

PUBLIC = ("penguins", "titanic", "mpg", "satellites", "adult")
# Those that come with scikit-learn, and the column of each that is a label.
SHIPPED = {"wine": "target", "diabetes": "sex", "breast_cancer": "target"}
# Those that had no part in choosing the defaults: where each is, and the columns that are left out.
FURTHER = {
    "planes": ("databases/nycflights13/planes.parquet", "tailnum", "speed"),
    "weather": ("databases/nycflights13/weather.parquet", "year", "time_hour", "wind_gust"),
    "orders": (
        "databases/northwind/orders.parquet",
        "order_id",
        "order_date",
        "required_date",
        "shipped_date",
    ),
    "invoices": ("databases/chinook/Invoice.parquet", "InvoiceId", "CustomerId", "InvoiceDate"),
    "pitching": ("databases/lahman/Pitching.parquet", "playerID"),
}
_FURTHER_ROWS = 1000
# Stored as numbers and scored as levels, as text always is.
CODED = {"titanic": ("survived", "pclass")}


@dataclass(frozen=True)
class Masked:
    truth: pd.DataFrame
    masked: pd.DataFrame
    levels: list[str]  # the columns that are scored as levels

    @property
    def hidden(self) -> pd.DataFrame:
        return self.masked.isna() & self.truth.notna()

    def errors(self, filled: pd.DataFrame) -> tuple[float, float]:
        """Means over columns: the share of wrong levels, and RMSE over standard deviation."""
        wrong, distances = [], []
        for name, hidden in self.hidden.items():
            truth = self.truth.loc[hidden, name]
            guesses = filled.loc[truth.index, name]
            if guesses.isna().any():
                raise ValueError(f"{name} still has gaps.")
            if name in self.levels:
                wrong.append((guesses != truth).mean())
            else:
                distances.append(np.sqrt(((guesses - truth) ** 2).mean()) / self.truth[name].std())
        return float(np.mean(wrong)), float(np.mean(distances))

    def log_losses(self, db: "hirmdb.Connection") -> pd.Series:
        """Of model m of table t: each column of levels' mean SURPRISE at its hidden cells."""
        losses = {}
        for name in self.levels:
            db.register("truth", self.truth.loc[self.hidden[name], [name]].reset_index())
            chance = f"PROBABILITY(t.{identifier(name)} = truth.{identifier(name)})"
            query = f"SELECT -avg(ln(greatest({chance}, 1e-4))) FROM t JOIN truth USING (id)"
            losses[name] = scalar(db, query)
        return pd.Series(losses)

    def calibration(self, db: "hirmdb.Connection") -> tuple[float, float, float]:
        """Of model m of table t: what 90% intervals cover, mean CONFIDENCE, and the share right."""
        covered, confidences, right = [], [], []
        types = db.sql("DESCRIBE MODEL m").df().set_index("relation")["type"]
        for name, hidden in self.hidden.items():
            if name in self.levels and types[name] not in ("BOOLEAN", "CATEGORY"):
                continue  # taken for a number, whose CONFIDENCE is no probability
            column, truth = identifier(name), self.truth.loc[hidden, name]
            calls = f"PREDICT({column}, quantile := 0.05) a, PREDICT({column}, quantile := 0.95) b"
            if name in self.levels:
                calls = f"PREDICT({column}) a, CONFIDENCE({column}) b"
            answers = db.sql(f"SELECT id, {calls} FROM t WHERE {column} IS NULL").df()
            answers = answers.set_index("id").loc[truth.index]
            if name in self.levels:
                right += list(answers.a == truth)
                confidences += list(answers.b)
            else:
                covered += list(truth.between(answers.a, answers.b))
        return float(np.mean(covered)), float(np.mean(confidences)), float(np.mean(right))


def _shipped(name: str) -> pd.DataFrame:
    unscaled = {"scaled": False} if name == "diabetes" else {}
    frame = getattr(datasets, f"load_{name}")(as_frame=True, **unscaled).frame
    return frame.astype({SHIPPED[name]: str})


def _further(path: str, *left_out: str) -> pd.DataFrame:
    frame = pd.read_parquet(data(*path.split("/"))).drop(columns=list(left_out))
    frame = frame.sample(min(len(frame), _FURTHER_ROWS), random_state=0, ignore_index=True)
    return frame.astype(dict.fromkeys(frame.select_dtypes("number"), float))


def read(name: str) -> Masked:
    if name in PUBLIC:
        paths = (next(data("tables").glob(f"{name}.{part}.csv*")) for part in ("truth", "masked"))
        truth, masked = (pd.read_csv(path, index_col="id") for path in paths)
    else:
        truth = (_shipped(name) if name in SHIPPED else _further(*FURTHER[name])).rename_axis("id")
        masked = truth.mask(np.random.default_rng(0).random(truth.shape) < 0.2)
    text = truth.select_dtypes(exclude="number").columns
    return Masked(truth, masked, [*text, *CODED.get(name, ())])
