"""The stored cells that fit worst with all the others."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.predictive.listed import Cells
from hirmdb.core.system import Floats
from hirmdb.report import wording
from hirmdb.report.findings import Findings, spread
from hirmdb.report.page.mentions import Rows

_SHOWN, _PER_RELATION, _CANDIDATES = 20, 6, 60
_MOST_SCREENED = 2_000_000  # cells
_MOST_PAIRS = 250_000  # of a screened relation and another, whose cells are its evidence
_WORK = 500_000  # cells times samples, in the screening
_OVERHEAD = 1000  # of a relation, in cells
_FEWEST_SAMPLES, _MOST_SAMPLES, _JUDGING_SAMPLES = 1, 8, 24
_COMMONPLACE = 0.05  # a chance above this is no surprise
_UPPER_TAIL = 0.9
_ONE_IN_AT_MOST = 1_000_000


class Surprise(NamedTuple):
    # No value gets a chance far below one in the number of entities, since its entity may be of a
    # new kind. The chance is therefore discounted for a number that lies far off.
    rank: float
    chance: float
    relation: str
    about: str
    detail: str
    observed: str
    expected: str

    @property
    def odds(self) -> str:
        if self.chance * _ONE_IN_AT_MOST < 1:
            return f"under 1 in {_ONE_IN_AT_MOST:,}"
        return f"1 in {float(f'{1 / self.chance:.2g}'):,.0f}"


class Surprises(NamedTuple):
    cells: list[Surprise]
    screened: int
    listed: int


def find(findings: Findings) -> Surprises:
    """Screen with a few samples, and judge the worst cells again with more."""
    relations = [_Relation(findings, r) for r in range(len(findings.system.relations))]
    listed = sum(len(each.values) for each in relations)
    chosen = [relations[r] for r in spread(len(relations), _MOST_PAIRS // len(relations))]
    wanted = sum(len(each.values) for each in chosen)
    share = min(1.0, _MOST_SCREENED / max(wanted, 1))
    work = wanted * share + _OVERHEAD * len(chosen)
    samples = int(np.clip(_WORK // work, _FEWEST_SAMPLES, _MOST_SAMPLES))
    rough = Posterior(findings.system, findings.samples(samples))
    candidates, screened = [], 0
    for each in chosen:
        cells = spread(len(each.values), int(np.ceil(len(each.values) * share)))
        chances = each.chances(rough, cells) if len(cells) else np.empty(0)
        worst = np.argsort(chances, kind="stable")[: 2 * _PER_RELATION]
        candidates += [(chances[place], each.number, cells[place]) for place in worst]
        screened += len(cells)
    suspects: dict[int, list[int]] = {}
    for _, number, cell in sorted(candidates)[:_CANDIDATES]:
        suspects.setdefault(number, []).append(cell)
    rows, fine = Rows(findings), Posterior(findings.system, findings.samples(_JUDGING_SAMPLES))
    found = [
        s for r, cells in suspects.items() for s in relations[r].judge(fine, np.array(cells), rows)
    ]
    return Surprises(sorted(found)[:_SHOWN], screened, listed)


class _Relation:
    def __init__(self, findings: Findings, number: int) -> None:
        self.number = number
        self._info = findings.catalog.relations[number]
        self._cells = Cells(findings.system.relations[number], findings.system.sizes)

    @cached_property
    def values(self) -> Floats:
        return np.asarray(self._cells.values, np.float64)

    def chances(self, posterior: Posterior, cells: np.typing.NDArray[np.intp]) -> Floats:
        """For each cell, a bound on the probability of a value at least as odd as its own.

        Unlike a density, this can be compared between relations.
        """
        batch, values = self._batch(cells), self.values[cells]
        if self._info.levels is None:
            below = posterior.cdf(self.number, batch, values)
            above, high = np.ones(len(cells)), np.flatnonzero(below > _UPPER_TAIL)
            above[high] -= posterior.cdf(self.number, batch.take(high), values[high], strict=True)
            return np.asarray(np.clip(2 * np.minimum(below, above), 0, 1))
        # Every link of a sparse relation is unlikely. An odd one is less likely than most.
        rivals = (
            self._info.cells / len(self.values) if self._cells.closed else len(self._info.levels)
        )
        if rivals <= 1:
            return np.ones(len(cells))
        probabilities = posterior.probability(self.number, batch, values)
        return np.minimum(probabilities * max(rivals - 1, 1), 1)

    def judge(
        self, posterior: Posterior, cells: np.typing.NDArray[np.intp], rows: Rows
    ) -> list[Surprise]:
        info = self._info
        chances = self.chances(posterior, cells)
        worst = np.argsort(chances, kind="stable")[:_PER_RELATION]
        worst = worst[chances[worst] < _COMMONPLACE]
        if not len(worst):
            return []
        batch, values = self._batch(cells[worst]), self.values[cells[worst]]
        expected, distances = self._expected(posterior, batch, values)
        return [
            Surprise(
                float(chance / (1 + distances[place])),
                float(chance),
                info.name,
                rows.name(batch.domains, keys),
                rows.contents(batch.domains[0], keys[0], self.number) if len(keys) == 1 else "",
                wording.value(info, values[place], exact=True),
                expected[place],
            )
            for place, (chance, keys) in enumerate(zip(chances[worst], batch.keys.T, strict=True))
        ]

    def _expected(
        self, posterior: Posterior, batch: Batch, values: Floats
    ) -> tuple[list[str], Floats]:
        """What was expected, and by how many of its widths a number lies outside that range."""
        info = self._info
        if info.levels is not None:
            likeliest = zip(*posterior.predict(self.number, batch), strict=True)
            texts = [f"{wording.value(info, v)} ({wording.percent(p)})" for v, p in likeliest]
            return texts, np.zeros(len(batch))
        low, high = (
            posterior.quantile(self.number, batch, np.full(len(batch), q)) for q in (0.05, 0.95)
        )
        texts = [
            " to ".join(dict.fromkeys(wording.value(info, end) for end in ends))
            for ends in zip(low, high, strict=True)
        ]
        outside = np.abs(values - np.clip(values, low, high))
        return texts, outside / np.where(high > low, high - low, np.inf)

    def _batch(self, cells: np.typing.NDArray[np.intp]) -> Batch:
        return Batch(self._cells.domains, self._cells.keys.take(cells, axis=1))
