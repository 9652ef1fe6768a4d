"""Pearson's chi-square between every two labellings of the same entities. -1 is no label."""

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats, Ints, Relation

_MOST_ENTITIES = 30_000
_MOST_LABELS = 12
_CHUNK = 2**20  # numbers held at a time


def sampled(entities: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Enough of them to measure."""
    return np.sort(rng.permutation(entities)[:_MOST_ENTITIES])


def bins(relation: Relation, entities: int) -> Ints:
    """A unary relation's label for each entity."""
    codes = np.full(entities, 0 if relation.closed else -1, np.int32)
    if relation.values.dtype.kind != "f":
        codes[relation.keys[0]] = relation.values
    elif relation.cells:
        shares = np.linspace(0, 1, int(np.clip(relation.cells**0.3, 2, 8)) + 1)[1:-1]
        edges = np.unique(np.quantile(relation.values, shares, method="lower"))
        # An edge that many values equal is a bin of its own.
        heaps = [edge for edge in edges if (relation.values == edge).mean() > shares[0] / 2]
        codes[relation.keys[0]] = np.searchsorted(edges, relation.values) + np.searchsorted(
            heaps, relation.values, "right"
        )
    return codes


def _commonest(codes: Ints) -> NDArray[np.int8]:
    """Number the labels by falling frequency, with the rare ones as one."""
    counts = np.bincount(codes + 1, minlength=2)[1:]
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    kept = int(np.clip((counts >= 5).sum(), 1, _MOST_LABELS - 1))
    return np.append(np.minimum(ranks, kept), -1).astype(np.int8)[codes]


def _contrasts(labels: NDArray[np.int8]) -> NDArray[np.float32]:
    """(label, contrast): uncorrelated, with mean 0 and variance 1; the last row, for -1, is 0."""
    counts = np.bincount(labels + 1, minlength=2)[1:]
    table = np.zeros((len(counts) + 1, max(len(counts) - 1, 1)), np.float32)
    shares = counts / max(counts.sum(), 1)
    for label in range(len(counts) - 1):
        share, rest = shares[label], shares[label + 1 :].sum()
        table[label, label] = np.sqrt(rest / (share * (share + rest)))
        table[label + 1 : -1, label] = -np.sqrt(share / (rest * (share + rest)))
    return table


def chi_square(codes: list[Ints]) -> tuple[Floats, Floats]:
    """Each pair's mean square contingency beyond chance, and its score in standard deviations."""
    labels = [_commonest(each) for each in codes]
    tables = [_contrasts(each) for each in labels]
    widths = np.array([table.shape[1] for table in tables])
    entities = len(labels[0])
    gaps = any(each.min() < 0 for each in labels)
    products = np.zeros((widths.sum(), widths.sum()), np.float32)
    shared = np.zeros((len(labels), len(labels)), np.float32) if gaps else np.float32(entities)
    step = max(_CHUNK // len(products), 256)
    for start in range(0, entities, step):
        rows = [each[start : start + step] for each in labels]
        coded = np.concatenate([table.T[:, r] for table, r in zip(tables, rows, strict=True)])
        products += coded @ coded.T
        if gaps:
            seen = (np.stack(rows) >= 0).astype(np.float32)
            shared += seen @ seen.T
    edges = widths.cumsum() - widths
    shared = np.maximum(shared, 1)
    statistic = np.add.reduceat(np.add.reduceat(products**2, edges), edges, 1) / shared
    freedom = np.outer(widths, widths).astype(np.float32)
    variance = 2 / (9 * freedom)  # of Wilson and Hilferty's cube root
    score = (np.cbrt(statistic / freedom) - 1 + variance) / np.sqrt(variance)
    return np.maximum(statistic - freedom, 0) / shared / np.sqrt(freedom), score
