"""What the search for wrong cells needs beyond numbers: their spelling, and the rules."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.catalog.coding import Family, family
from hirmdb.core.insight import suspects
from hirmdb.core.insight.stored import cells
from hirmdb.core.insight.suspects import Breach, Suspects, Texts
from hirmdb.core.posterior import Batch
from hirmdb.core.system import Floats
from hirmdb.engine.runtime.models import Model
from hirmdb.rules import Rule
from hirmdb.rules.book import Chapter
from hirmdb.rules.cells import Cells

_CERTAINTY = {"declared": 0.99, "found": 0.9}  # that a row which breaks such a rule is wrong
_ERRORS = 0.01  # the share of rows in which errors would break a found inequality


def find(
    model: Model,
    batch: Batch,
    written: Mapping[int, pa.Array],
    given: Mapping[str, pa.Array],
    samples: int = suspects.SAMPLES,
) -> Suspects:
    """Among the relations in `written`, which has each row's label or number.

    `given` has the columns that declared rules read, by folded name.
    """
    written = {
        r: written[r] for r in written if not model.catalog.is_key(model.catalog.relations[r])
    }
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
    breaches = list(_breaches(model, batch, tuple(written), given))
    return suspects.find(model.posterior, batch, list(written), texts, breaches, samples)


def _breaches(
    model: Model, batch: Batch, relations: tuple[int, ...], given: Mapping[str, pa.Array]
) -> Iterator[Breach]:
    chapters = model.rules.chapters(relations)
    values = {}
    for column in (column for chapter in chapters for column in chapter.sheet.columns):
        if column.number < 0:
            keys = batch.keys[-1 - column.number]
            values[column] = np.where(keys < 0, np.nan, keys)
        elif column.number in batch.evidence:
            values[column] = column.read(batch.evidence[column.number])
    # A condition reads a cell from `values` where it is free, and otherwise from `given`.
    rows = Cells(np.arange(len(batch)), values, {c: v == v for c, v in values.items()}, None, given)
    for rule in (rule for chapter in chapters for rule in _rules(chapter)):
        with np.errstate(all="ignore"):
            broken = np.flatnonzero(rule.broken(rows))
        if len(broken) and rule.origin in _CERTAINTY:
            own = [column.number for column in rule.columns]
            mend = partial(_mend, rule, rows.take(broken))
            certainty = _CERTAINTY[rule.origin]
            if rule.origin == "found" and not rule.exact:  # late deliveries are no errors
                certainty = min(certainty, _ERRORS * max(len(batch), 1 / _ERRORS) / len(broken))
            yield Breach(broken, certainty, own, mend)


def _rules(chapter: Chapter) -> list[Rule]:
    declared = (part for check in chapter.checks for part in check.parts())
    return [*declared, *chapter.found, *chapter.near]


def _mend(rule: Rule, rows: Cells, relation: int, guess: Floats) -> Floats:
    """The model's guess where it obeys the rule, and else the first of the rule's own that does."""
    column = next(column for column in rule.columns if column.number == relation)
    mended, trial = np.full(len(rows), np.nan), rows.copy()
    with np.errstate(all="ignore"):
        for values in [column.read(guess), *rule.proposals(column, rows)]:
            trial.values[column] = values
            mended = np.where(np.isnan(mended) & ~rule.broken(trial), values, mended)
    return column.coded(mended)
