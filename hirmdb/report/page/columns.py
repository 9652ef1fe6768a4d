"""Each column at a glance: its observed values, and beside them those that would fill its gaps."""

from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import arguments, cells, spread
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats
from hirmdb.report.findings import Findings
from hirmdb.report.page import gaps

SHOWN = 60
_FILLED = 1000  # rows of a table
_LEVELS, _BINS = 6, 16
_TAIL = 0.01  # of the numbers, at each end, that goes into the outermost bar


class Bar(NamedTuple):
    label: str
    observed: float  # a share
    filled: float


class Column(NamedTuple):
    name: str
    source: int
    missing: int
    share: float  # that is missing
    bars: list[Bar]
    ends: tuple[str, str] | None  # of a histogram
    filled: bool
    grade: str
    evidence: str

    @property
    def top(self) -> float:
        return max((max(bar.observed, bar.filled) for bar in self.bars), default=0) or 1


def describe(findings: Findings) -> list[Column]:
    """In their tables' order. Of very many, those that miss most cells."""
    infos, posterior = findings.catalog.relations, findings.quick
    values = [r for r, info in enumerate(infos) if not findings.catalog.is_key(info)]
    shown = sorted(values, key=lambda r: -infos[r].missing)[:SHOWN]
    fills, found = _fills(posterior, [r for r in shown if infos[r].missing]), []
    for number in sorted(shown):
        info, relation = infos[number], findings.system.relations[number]
        known, filled = cells(relation)[1], fills.get(number, np.empty(0))
        if relation.closed and relation.kind.is_binary:
            true = relation.cells / max(info.cells, 1)
            bars, ends = [Bar("listed", true, 0), Bar("not listed", 1 - true, 0)], None
        elif info.levels is not None or not len(known):
            bars, ends = _levels(findings, number, known, filled), None
        else:
            bars, ends = _histogram(findings, number, known, filled)
        share = info.missing / max(info.missing + info.cells, 1)
        grade = gaps.grade(findings, number)
        found.append(
            Column(info.name, info.source, info.missing, share, bars, ends, len(filled) > 0, *grade)
        )
    return found


def _fills(posterior: Posterior, relations: list[int]) -> dict[int, Floats]:
    """The best guesses for some of the gaps. A table's rows are those where it has any cell."""
    system, found = posterior.system, {}
    for domains in dict.fromkeys(arguments(system.relations[r]) for r in relations):
        own = [r for r in relations if arguments(system.relations[r]) == domains]
        if len(domains) == 1:
            keys = spread(system.sizes[domains[0]], 100 * _FILLED).astype(np.int32)[None]
        else:
            listed = [r.keys for r in system.relations if r.domains == domains and not r.closed]
            keys = np.unique(np.hstack([k[:, : 100 * _FILLED] for k in listed]), axis=1)
        gapped = [np.flatnonzero(np.isnan(posterior.observed(r, keys))) for r in own]
        most = max(_FILLED // len(own), 200)
        rows = np.unique(np.concatenate([at[spread(len(at), most)] for at in gapped]))
        keys = np.ascontiguousarray(keys[:, rows])
        batch = Batch(domains, keys, {r: posterior.observed(r, keys) for r in own})
        for number, predicted in posterior.fill(own, batch).items():
            found[number] = predicted.value[np.isnan(batch.evidence[number])]
    return found


def _levels(findings: Findings, number: int, known: Floats, filled: Floats) -> list[Bar]:
    count = findings.system.relations[number].levels
    observed, guessed = (
        np.bincount(values.astype(np.intp), minlength=count) / max(len(values), 1)
        for values in (known, filled)
    )
    order = np.argsort(-(observed + guessed / 2), kind="stable")
    order = order[(observed + guessed)[order] > 0]
    first, rest = np.split(order, [_LEVELS - (len(order) > _LEVELS)])
    bars = [Bar(findings.value(number, level), observed[level], guessed[level]) for level in first]
    others = Bar(f"{len(rest):,} others", observed[rest].sum(), guessed[rest].sum())
    return bars + [others] * bool(len(rest))


def _histogram(
    findings: Findings, number: int, known: Floats, filled: Floats
) -> tuple[list[Bar], tuple[str, str]]:
    """Whole numbers get bars of whole width, so that none holds more values than another."""
    low, high = np.quantile(known, [_TAIL, 1 - _TAIL], method="nearest").tolist()
    width = (high / _BINS - low / _BINS) or 1.0
    count, start = _BINS if high > low else 1, low
    if (known == known.round()).all() and width < 1e9:
        width = np.ceil((high - low + 1) / _BINS)
        count, start = int((high - low) // width) + 1, low - 0.5
    observed, guessed = (
        np.bincount((values / width - start / width).clip(0, count - 1).astype(int), None, count)
        / max(len(values), 1)
        for values in (known, filled)
    )
    labels = [f"from {findings.value(number, low + width * bar)}" for bar in range(count)]
    ends = (
        findings.value(number, low) + " or less" * bool(known.min() < low),
        findings.value(number, high) + " or more" * bool(known.max() > high),
    )
    return list(map(Bar, labels, observed, guessed)), ends
