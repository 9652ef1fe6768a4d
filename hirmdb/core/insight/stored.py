"""The stored cells as questions see them, and posteriors that are quicker to ask."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.posterior import Batch, Posterior, Prediction, spare
from hirmdb.core.system import Floats, Ints, Relation, Sample, System

Places = NDArray[np.intp]

_FOLDS, _WIDE = 8, 40  # groups of columns, and the columns past which there are half as many
_TARGETS = 32
_COLUMN_SAMPLES = 240  # columns times samples


def spread(count: int, most: int) -> Places:
    """Up to `most` evenly spaced positions among `count`."""
    chosen = min(count, most)
    return ((2 * np.arange(chosen) + 1) * count // max(2 * chosen, 1)).astype(np.intp)


def thinned(posterior: Posterior, most: int) -> Posterior:
    """With up to so many samples, spread over all chains."""
    samples = posterior.samples
    if len(samples) <= most:
        return posterior
    return Posterior(posterior.system, spread_samples(samples, most))


def spread_samples(samples: Sequence[Sample], most: int) -> list[Sample]:
    """Up to so many, evenly spaced, none of which is spare."""
    return [spare.unmarked(samples[place]) for place in spread(len(samples), most)]


def arguments(relation: Relation) -> tuple[int, ...]:
    """The domains of the keys that name a cell."""
    return relation.domains[:-1] if relation.kind.refers else relation.domains


def cells(relation: Relation) -> tuple[Ints, Floats]:
    """The listed cells: (argument, cell) their keys, and (cell) their values as in a Batch."""
    if relation.kind.refers:
        return relation.keys[:-1], relation.keys[-1].astype(np.float64)
    return relation.keys, np.asarray(relation.values, np.float64)


def columns_of(system: System, domain: int) -> list[int]:
    """The relations that have one cell for each entity of a domain."""
    return [r for r, relation in enumerate(system.relations) if arguments(relation) == (domain,)]


def is_slow(relation: Relation) -> bool:
    """To predict a foreign key, each of its targets is tried."""
    return relation.kind.refers and relation.levels > _TARGETS


def quick_columns(system: System, domain: int) -> list[int]:
    """Those that have cells, and are not slow to predict."""
    columns = ((r, system.relations[r]) for r in columns_of(system, domain))
    return [r for r, relation in columns if relation.cells and not is_slow(relation)]


def everyone(system: System, domain: int) -> Batch:
    return Batch((domain,), np.arange(system.sizes[domain], dtype=np.int32)[None])


def links_of(system: System, domain: int) -> list[tuple[int, int]]:
    """The other places where its entities occur, as (relation, argument)."""
    return [
        (r, argument)
        for r, relation in enumerate(system.relations)
        for argument, its in enumerate(relation.domains)
        if its == domain and (argument > 0 or len(arguments(relation)) > 1)
        if not (relation.symmetric and argument > 0)
    ]


def crossed(
    posterior: Posterior, batch: Batch, columns: Sequence[int]
) -> Iterator[tuple[int, Prediction]]:
    """Each column as predicted from the others. Of many, several are left out at a time.

    Many columns also tell so much of a row that few samples are enough.
    """
    folds = min(len(columns), _FOLDS if len(columns) <= _WIDE else _FOLDS // 2)
    posterior = thinned(posterior, max(_COLUMN_SAMPLES // max(len(columns), 1), 2))
    for fold in (columns[first::folds] for first in range(folds)):
        yield from posterior.fill(fold, batch.without(fold)).items()
