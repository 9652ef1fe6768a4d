"""Cells of any relations in one column of text, each spelt as DuckDB spells its own type."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import Family, family, from_label_sql, from_number_sql
from hirmdb.core.system import Floats


class AsText:
    """A value travels as text, beside the number of its form. Form 0 is text as it stands."""

    def __init__(self, catalog: Catalog) -> None:
        self._infos = catalog.relations

    def form(self, relation: int) -> int:
        info = self._infos[relation]
        return self._forms.get((info.sql_type, info.levels is not None), 0)

    def texts(self, relation: int, coded: Floats) -> pa.Array:
        """From values as the posterior codes them. NaN gives NULL."""
        if (levels := self._infos[relation].levels) is None:
            return pa.array(coded, from_pandas=True).cast(pa.string())
        return levels.take(np.nan_to_num(coded, nan=-1).astype(np.int32)).cast(pa.string())

    def sql(self, form: str, text: str) -> str:
        cases = "".join(
            f" WHEN {number} THEN coalesce(TRY(CAST({self._typed(text, *key)} AS VARCHAR)), {text})"
            for key, number in self._forms.items()
        )
        return f"CASE {form}{cases} ELSE {text} END" if cases else text

    @staticmethod
    def _typed(text: str, sql_type: str, has_levels: bool) -> str:
        if has_levels:
            return from_label_sql(text, sql_type)
        return from_number_sql(f"CAST({text} AS DOUBLE)", sql_type)

    @cached_property
    def _forms(self) -> dict[tuple[str, bool], int]:
        kinds = dict.fromkeys((info.sql_type, info.levels is not None) for info in self._infos)
        typed = [kind for kind in kinds if family(kind[0]) is not Family.TEXT]
        return {kind: number for number, kind in enumerate(typed, 1)}
