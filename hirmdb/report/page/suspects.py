"""The stored cells that are likeliest to be wrong, as SUSPECTS finds them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.core.insight.stored import arguments, cells, is_slow, spread
from hirmdb.core.posterior import Batch
from hirmdb.engine.answers import suspicion
from hirmdb.report.findings import Findings
from hirmdb.report.page.mentions import Rows

_SHOWN, _PER_RELATION = 20, 6
_LEAST, _ANYWAY = 0.2, 5  # the probability of one that is shown, unless it is among the first
_MOST_CELLS = 40_000  # that are checked
_FEWEST = 3  # relations of a table
_MOST_PAIRS = 500  # of a checked relation and another, whose cells are its evidence


class Suspect(NamedTuple):
    probability: float
    relation: str
    about: str
    detail: str
    value: str
    suggestion: str


class Suspects(NamedTuple):
    cells: list[Suspect]
    likely: int  # how many are more probably wrong than right
    checked: int
    listed: int


def find(findings: Findings) -> Suspects:
    """Of a large model, some rows are checked, in the columns that have the oddest cells."""
    system, infos = findings.system, findings.catalog.relations
    valued = [r for r, info in enumerate(infos) if info.column and system.relations[r].cells]
    valued = [
        r for r in valued if system.relations[r].kind.refers or not system.relations[r].closed
    ]
    valued = [r for r in valued if not findings.catalog.is_key(infos[r])]
    listed = sum(system.relations[r].cells for r in valued)
    valued = [r for r in valued if not is_slow(system.relations[r])]
    tables: dict[tuple[int, ...], list[int]] = {}
    for relation in valued:
        tables.setdefault(arguments(system.relations[relation]), []).append(relation)
    for domains, own in tables.items():
        most = max(_MOST_PAIRS // len(own), _FEWEST)
        if len(own) > most and len(domains) == 1:
            own.sort(key=lambda relation: -_worst_miss(findings, relation))
        del own[most:]
    found, likely, checked = list[Suspect](), 0, 0
    sized = sorted(tables.values(), key=lambda own: sum(system.relations[r].cells for r in own))
    for place, own in enumerate(sized):
        batch = _rows(findings, own, (_MOST_CELLS - checked) // (len(sized) - place) // len(own))
        checked += sum(int((~np.isnan(values)).sum()) for values in batch.evidence.values())
        suspects = suspicion.find(
            findings, batch, dict(_written(findings, batch)), {}, len(findings.quick.samples)
        )
        likely += int((suspects.probability > 0.5).sum())
        for relation in own:
            its = suspects.relations == relation
            for _, row, chance, meant in zip(
                *suspects.take(np.flatnonzero(its)[:_PER_RELATION]), strict=True
            ):
                found.append(_suspect(findings, batch, relation, row, chance, meant))
    shown = np.clip(sum(each.probability >= _LEAST for each in found), _ANYWAY, _SHOWN)
    return Suspects(sorted(found, reverse=True)[:shown], likely, checked, listed)


def _worst_miss(findings: Findings, number: int) -> float:
    """About how surprising, in nats, the oddest of some cells is beside their prediction."""
    relation = findings.system.relations[number]
    if number not in (tried := findings.trial(relation.domains[0])):
        return 0.0
    truth, (guesses, confidence) = tried[number]
    if relation.kind.has_levels:
        return float(-np.log1p(-confidence[truth != guesses].max(initial=0) * 0.999_999))
    misses = np.abs(truth / 2 - guesses / 2)
    typical = 1.5 * np.median(misses) if len(misses) else 0
    return float(min(misses.max() / typical, 100) ** 2 / 2) if typical else 0.0


def _rows(findings: Findings, relations: list[int], most: int) -> Batch:
    fullest = max((findings.system.relations[r] for r in relations), key=lambda r: r.cells)
    domains, keys = arguments(fullest), cells(fullest)[0]
    if len(domains) == 1:
        keys = np.arange(findings.system.sizes[domains[0]], dtype=np.int32)[None]
    keys = np.ascontiguousarray(keys[:, spread(keys.shape[1], max(most, 1))])
    return Batch(domains, keys, {r: findings.posterior.observed(r, keys) for r in relations})


def _written(findings: Findings, batch: Batch) -> Iterator[tuple[int, pa.Array]]:
    for relation, values in batch.evidence.items():
        levels = findings.catalog.relations[relation].levels
        codes = np.nan_to_num(values, nan=-1)
        yield relation, pa.array(values) if levels is None else levels.take(codes.astype(np.int32))


def _suspect(
    findings: Findings, batch: Batch, relation: int, row: int, chance: float, meant: float
) -> Suspect:
    rows, keys = Rows(findings), batch.keys[:, row]
    return Suspect(
        float(chance),
        findings.name(relation),
        rows.name(batch.domains, keys),
        rows.contents(batch.domains[0], keys.astype(np.intp), relation)[0]
        if len(keys) == 1
        else "",
        findings.value(relation, batch.evidence[relation][row], exact=True),
        findings.value(relation, meant, exact=True),
    )
