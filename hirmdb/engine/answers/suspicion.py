"""What the search for wrong cells needs beyond numbers: how the cells are spelt."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.catalog.coding import Family, family
from hirmdb.core.insight import suspects
from hirmdb.core.insight.stored import cells
from hirmdb.core.insight.suspects import Suspects, Texts
from hirmdb.core.posterior import Batch
from hirmdb.engine.runtime.models import Model


def find(
    model: Model, batch: Batch, written: Mapping[int, pa.Array], samples: int = suspects.SAMPLES
) -> Suspects:
    """Among the relations in `written`, which has each row's label or number."""
    texts = {}
    for relation, labels in written.items():
        info = model.catalog.relations[relation]
        if info.levels is not None and family(info.sql_type) is Family.TEXT:
            levels, labels = info.levels.values, labels.cast(pa.string())
            unseen = pc.unique(labels.filter(info.levels.codes(labels) < 0)).drop_null()
            every = pa.concat_arrays([levels, unseen])
            codes = np.asarray(pc.index_in(labels, every).fill_null(-1), np.intp)
            stored = cells(model.system.relations[relation])[1].astype(np.intp)
            counts = np.bincount(stored, minlength=len(levels)).astype(np.float64)
            texts[relation] = Texts(every.to_pylist(), codes, counts)
    return suspects.find(model.posterior, batch, list(written), texts, samples)
