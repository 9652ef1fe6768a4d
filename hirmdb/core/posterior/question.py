"""Averaging over samples, for a batch with its evidence."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.posterior.chance import Seeds, chances, choose, followed, streams, uniforms
from hirmdb.core.posterior.ensemble import Ensemble, Group
from hirmdb.core.predictive import Blocks
from hirmdb.core.predictive.mixture import Membership, Part
from hirmdb.core.predictive.spelled import Spelled
from hirmdb.core.system import Floats, Ints

Mask = NDArray[np.bool_]
Wanted = Mapping[int, Mask]  # by relation, the rows to predict

# Clusters and samples less likely than this are passed over. Densities need the lower cutoff,
# since an unlikely cluster may be the only one to explain an unlikely value.
COARSE = 1e-7
FINE = 1e-14

_GROUP, _SAMPLE, _BLOCK, _VALUE = range(4)  # purposes of random numbers


class Question(ABC):
    """The samples stand for the posterior given the stored cells.

    Evidence that differs from those cells multiplies a sample's weight by a ratio for each
    subsystem. Within a group each subsystem weighs the samples on its own, and the group's weight
    is its size times the product of its subsystems' mean ratios.
    """

    moved: Ints  # the rows whose evidence reweights the samples
    touched: list[int]  # the relations in which it does

    def __init__(self, ensemble: Ensemble, rows: int) -> None:
        self.ensemble = ensemble
        self.rows = rows
        self._groups = ensemble.answering

    @abstractmethod
    def log_ratios(self, samples: list[int], subsystem: int) -> Floats:
        """(sample, moved row)."""

    @abstractmethod
    def log_jacobian(self) -> Floats:
        """The part of each row's log ratio that all samples share, and `log_ratios` leaves out."""

    @abstractmethod
    def locate(
        self, sample: int, subsystem: int, rows: Ints, cutoff: float, factors: bool
    ) -> Membership: ...

    @abstractmethod
    def stored(self, relation: int) -> tuple[Ints, Floats, Ints]:
        """The rows' keys, the stored value of each cell or NaN, and its position."""

    @abstractmethod
    def uninformed(self) -> Mask:
        """The rows about which nothing at all is known."""

    def spell(
        self,
        sample: int,
        subsystem: int,
        rows: Ints,
        wanted: Wanted,
        cutoff: float,
        seeds: Seeds | None,
    ) -> tuple[Membership, dict[int, Spelled]]:
        """The rows' blocks, and the distributions of the wanted cells that blocks do not give.

        Masks and seeds are for these rows. With seeds, each row's block and factors are drawn.
        """
        relations = self.ensemble.system.relations
        factors = any(relations[relation].kind.is_normal for relation in wanted)
        membership = self.locate(sample, subsystem, rows, cutoff, factors)
        if seeds is not None:
            membership = membership.drawn(lambda n: chances(followed(seeds, n)))
        return membership, {}

    def informed(self, sample: int, relation: int, part: Part) -> Part:
        """With whatever tells of the part's cells beside their blocks."""
        return part

    def log_evidence(self) -> Floats:
        """The log of the mean ratio."""
        logs = np.zeros(self.rows)
        logs[self.moved] = np.logaddexp.reduce([self._weigh(g, set())[0] for g in self._groups])
        return logs

    def visits(self, wanted: Wanted) -> Iterator[tuple["Plan", list[int], Floats]]:
        """Each group's subsystems that have wanted cells, its samples, and their rows' weights."""
        if not wanted:
            return
        shares, within = self._weights(wanted)
        for group, share, weights in zip(self._groups, shares, within, strict=True):
            for plan in self._plans(group, wanted):
                yield plan, group.samples, share * weights[plan.subsystem]

    def parts(self, wanted: Wanted, cutoff: float) -> Iterator[tuple[int, Part]]:
        """Every sample's part in each wanted relation."""
        for plan, samples, weights in self.visits(wanted):
            for sample, own in zip(samples, weights, strict=True):
                yield from plan.parts(sample, own, cutoff)

    def totals(self, wanted: Wanted) -> dict[int, Floats]:
        """By relation, (row, width): what its outcome needs for a prediction."""
        outcomes = self.ensemble.outcomes
        totals = {relation: np.zeros((self.rows, outcomes[relation].width)) for relation in wanted}
        for relation, part in self.parts(wanted, COARSE):
            outcomes[relation].summarise(part, totals[relation])
        return totals

    def draw(self, wanted: Wanted, seeds: Seeds, sample_seeds: Seeds) -> dict[int, Floats]:
        """One joint draw per row: a group, a sample per subsystem, a block, factors and values."""
        self._groups = self.ensemble.groups  # draws take their variety from all samples
        drawn = {relation: np.full(self.rows, np.nan) for relation in wanted}
        shares, within = self._weights(wanted)
        groups = choose(shares, uniforms(sample_seeds, _GROUP))
        for index in np.unique(groups):
            group = self._groups[index]
            for plan in self._plans(group, wanted):
                marks = uniforms(sample_seeds, _SAMPLE, plan.subsystem)
                picked = np.where(groups == index, choose(within[index][plan.subsystem], marks), -1)
                for at in np.unique(picked[picked >= 0]):
                    for relation, part in plan.parts(
                        group.samples[at], 1.0 * (picked == at), COARSE, seeds
                    ):
                        drawn[relation][part.rows] = self.draw_values(relation, part, seeds)
        return drawn

    def draw_values(self, relation: int, part: Part, seeds: Seeds) -> Floats:
        alone = replace(part, rows=np.arange(len(part.rows), dtype=np.int32))
        shares = uniforms(seeds[part.rows], _VALUE, relation)
        return self.ensemble.outcomes[relation].quantile([alone], shares)

    def _plans(self, group: Group, wanted: Wanted) -> list["Plan"]:
        split: dict[int, dict[int, Mask]] = {}
        for relation, mask in wanted.items():
            split.setdefault(int(group.subsystems[relation]), {})[relation] = mask
        return [self._plan(subsystem, inside) for subsystem, inside in split.items()]

    def _plan(self, subsystem: int, wanted: Wanted) -> "Plan":
        return Plan(self, subsystem, wanted)

    def _weights(self, wanted: Wanted) -> tuple[Floats, list[dict[int, Floats]]]:
        """(group, row), and per group and wanted subsystem (sample of the group, row)."""
        sizes = np.array([len(group.samples) for group in self._groups])
        shares = np.repeat(sizes[:, None] / sizes.sum(), self.rows, axis=1)
        weighed = [
            self._weigh(group, set(group.subsystems[list(wanted)].tolist()), len(sizes) > 1)
            for group in self._groups
        ]
        shares[:, self.moved] = _normalised(np.array([logs for logs, _ in weighed]))[0]
        return shares, [within for _, within in weighed]

    def _weigh(
        self, group: Group, wanted: set[int], whole: bool = True
    ) -> tuple[Floats, dict[int, Floats]]:
        """The group's log weight, if `whole`, and its samples' weights in wanted subsystems."""
        size = len(group.samples)
        logs = np.full(len(self.moved), np.log(size / sum(len(g.samples) for g in self._groups)))
        within = dict.fromkeys(wanted, np.full((size, self.rows), 1 / size))
        for subsystem in sorted(set(group.subsystems[self.touched].tolist())):
            if whole or subsystem in wanted:
                weights, log_sums = _normalised(self.log_ratios(group.samples, subsystem))
                logs += log_sums - np.log(size)
                if subsystem in wanted:
                    within[subsystem] = within[subsystem].copy()
                    within[subsystem][:, self.moved] = weights
        return logs, within


class Plan:
    """The wanted cells of one subsystem, and what all samples' parts in them have in common."""

    def __init__(self, question: Question, subsystem: int, wanted: Wanted) -> None:
        self.subsystem = subsystem
        self._question, self._wanted = question, wanted
        self._any = reduce(np.logical_or, wanted.values())

    def rows(self, weights: Floats, cutoff: float) -> Ints:
        """Those that want something of a sample with these weights."""
        return (self._any & (weights > cutoff)).nonzero()[0].astype(np.int32)

    def parts(
        self, sample: int, weights: Floats, cutoff: float, seeds: Seeds | None = None
    ) -> Iterator[tuple[int, Part]]:
        """With `seeds`, each row's block and factors are drawn."""
        located, subsystem = self.rows(weights, cutoff), self.subsystem
        if not len(located):
            return
        masks = {relation: mask[located] for relation, mask in self._wanted.items()}
        own_seeds = None if seeds is None else streams(seeds[located], _BLOCK, subsystem)
        membership, spelled = self._question.spell(
            sample, subsystem, located, masks, cutoff, own_seeds
        )
        for relation, mask in masks.items():
            picks = mask.nonzero()[0].astype(np.int32)
            rows = located[picks]
            if len(picks) and relation in spelled:
                yield relation, spelled[relation].part(rows, weights[rows])
            elif len(picks):
                blocks = self._question.ensemble.blocks(sample, relation)
                own = self._own(relation, blocks, rows)
                shifts = blocks.shifts(self._question.stored(relation)[0][:, rows])
                part = Part(blocks, membership, picks, rows, weights[rows], own, shifts)
                yield relation, self._question.informed(sample, relation, part)

    def _own(self, relation: int, blocks: Blocks, rows: Ints) -> tuple[Ints, Floats] | None:
        keys, values, positions = self._question.stored(relation)
        if np.isnan(values[rows]).all():
            return None
        held = blocks.held(values[rows], positions[rows])
        return np.where(held == held, blocks.grid.blocks_of(keys[:, rows]), np.int32(-1)), held


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """The softmax down each column, and the log of its normaliser."""
    peaks = logs.max(axis=0)
    weights = np.exp(logs - peaks)
    sums = weights.cumsum(axis=0)[-1]  # unlike sum(), adds in one order whatever the shape
    return weights / sums, peaks + np.log(sums)
