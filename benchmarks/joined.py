"""What an analyst would do with a database: join, aggregate and boost. It is told the true keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from hirmdb.core.system import Floats

Key = tuple[str, tuple[str, ...], str, tuple[str, ...]]  # a child and its columns, a parent and its

_STEPS = 2
_FOLDS = 5
_FEW_PARENTS = 30  # so many are levels at any distance
_SHARES, _KEY_SHARES, _MOST_LEVELS = 25, 200, 250


@dataclass
class Database:
    tables: dict[str, pd.DataFrame]
    keys: dict[str, list[str]]
    foreign_keys: list[Key]
    labels: set[tuple[str, str]]  # the targets that have levels

    def predict(self, table: str, column: str, levels: list[Any] | None) -> Floats:
        """For every row: a number, or (row, level) probabilities."""
        target = self.tables[table][column]
        known = np.flatnonzero(target.notna())
        inputs = self._unleaked(table, column, known)
        for name in inputs.select_dtypes("category"):
            counts = inputs[name].iloc[known].value_counts()
            kept = counts.index[counts > 1][:_MOST_LEVELS]
            inputs[name] = inputs[name].cat.set_categories(list(kept)).cat.rename_categories(str)
        inputs = inputs.loc[:, inputs.iloc[known].nunique() > 1]
        options = {"l2_regularization": 1.0, "early_stopping": False, "random_state": 0}
        if levels is None:
            fitted = HistGradientBoostingRegressor(**options)
            return np.asarray(
                fitted.fit(inputs.iloc[known], numbers(target)[known]).predict(inputs)
            )
        codes = [levels.index(value) for value in target.iloc[known]]
        fitted = HistGradientBoostingClassifier(**options).fit(inputs.iloc[known], codes)
        return np.asarray(fitted.predict_proba(inputs))

    def _unleaked(self, table: str, column: str, known: Any) -> pd.DataFrame:
        """Summaries that hold the target are computed fold by fold, without the fold's own."""
        inputs = self._wide(table, _STEPS).drop(columns=column, errors="ignore")
        echoes = [name for name in inputs.select_dtypes("float") if column in name]
        whole = self.tables[table]
        folds = np.array_split(np.random.default_rng(0).permutation(known), _FOLDS)
        for fold in folds if echoes else ():
            self.tables[table] = whole.assign(
                **{column: whole[column].mask(whole.index.isin(fold))}
            )
            again = self._wide(table, _STEPS).reindex(columns=echoes)
            inputs.loc[fold, echoes] = again.loc[fold].astype(float)
        self.tables[table] = whole
        return inputs

    def _wide(self, table: str, steps: int, arrival: Key | None = None) -> pd.DataFrame:
        parts = [pd.DataFrame(dict(self._own(table, steps)), self.tables[table].index)]
        for key in self.foreign_keys if steps else ():
            child, columns, parent, _ = key
            if child == table and key != arrival:
                above = self._wide(parent, steps - 1).reindex(self._parents(key))
                parts.append(above.reset_index(drop=True).add_prefix(f"{columns} "))
            if parent == table:
                below = self._summaries(key, self._wide(child, steps - 1, key))
                parts.append(below.add_prefix(f"{child}{columns} "))
        return pd.concat(parts, axis=1)

    def _own(self, table: str, steps: int) -> Iterator[tuple[str, Any]]:
        ours = [key for key in self.foreign_keys if key[0] == table and len(key[1]) == 1]
        parents = {columns[0]: len(self.tables[parent]) for _, columns, parent, _ in ours}
        for name in self.tables[table]:
            values, label = self.tables[table][name], (table, name) in self.labels
            far = steps < _STEPS and parents.get(name, 0) > _FEW_PARENTS and not label
            if far or self.keys[table] == [name]:
                continue
            if values.dtype.kind in "iufbM" and name not in parents and not label:
                yield name, numbers(values)
            elif values.nunique() <= 0.7 * values.count():
                yield name, values.astype("category")

    def _parents(self, key: Key) -> Any:
        """(child's row): its parent's row, or -1."""
        child, parent = (
            pd.MultiIndex.from_frame(self.tables[t][list(c)]) for t, c in (key[:2], key[2:])
        )
        return parent.get_indexer(child)

    def _summaries(self, key: Key, children: pd.DataFrame) -> pd.DataFrame:
        owners, rows = self._parents(key), self.tables[key[2]].index
        shares = {}
        for name in children.select_dtypes("category"):
            values, most = children[name], _KEY_SHARES if name in self.keys[key[0]] else _SHARES
            for level in values.value_counts().index[:most]:
                shares[f"{name}={level}"] = np.where(values.isna(), np.nan, values == level)
        amounts = children.select_dtypes("number").groupby(owners)
        parts = [
            amounts.size().reindex(rows, fill_value=0).astype(float).rename("count"),
            pd.DataFrame(shares, children.index).groupby(owners).mean(),
            *(amounts.agg(how).add_prefix(f"{how} ") for how in ("mean", "min", "max")),
        ]
        return pd.concat([part.reindex(rows) for part in parts], axis=1)


def numbers(column: pd.Series) -> Floats:
    """Dates count days."""
    if column.dtype.kind == "M":
        column = (column - pd.Timestamp(0)) / pd.Timedelta(days=1)
    return np.array(column.astype("Float64").to_numpy(float, na_value=np.nan))
