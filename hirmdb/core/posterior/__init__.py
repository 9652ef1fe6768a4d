"""Answers from posterior samples, on arrays. Knows no SQL and no names."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.posterior import information, planner, structure
from hirmdb.core.posterior.batch import NEW, Batch, Effect, Grouping, Prediction
from hirmdb.core.posterior.chance import Seeds
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.question import COARSE, FINE, Mask
from hirmdb.core.posterior.recent import Recent
from hirmdb.core.predictive import UNSEEN, Levels
from hirmdb.core.system import Floats, Ints, Sample, System

__all__ = ["NEW", "Batch", "Effect", "Grouping", "Posterior", "Prediction"]

_TAIL = 1e-12  # quantiles are taken no nearer than this to 0 and 1
_COMPONENTS = 64  # about how many clusters matter to one row in one sample


class Posterior:
    """Deterministic, safe to share between threads, and cheap to make: tables are built on demand.

    A batch may be of any length. Its domains are those of the relation asked about (the owner's
    alone for a REFERENCE). That relation's own entry in the evidence is never used to predict it.
    Arrays of values are (row), coded as in Batch, and NaN in them gives NaN.
    """

    def __init__(self, system: System, samples: Sequence[Sample]) -> None:
        self.system = system
        self.samples = tuple(samples)
        self._ensemble = Ensemble(system, samples, planner.marginal)
        self._recent = Recent(self._ensemble)
        self._variances: dict[int, float] = {}

    def predict(self, relation: int, batch: Batch) -> Prediction:
        """The likeliest level or the mean, and the confidence in it."""
        return self.fill([relation], batch.without([relation]))[relation]

    def predict_amount(self, relation: int, batch: Batch, amounts: Floats) -> Prediction:
        """As for a number, where each level stands for an amount."""
        middle, reach = amounts.mean(), np.ptp(amounts) or 1.0
        powers = ((amounts - middle) / reach) ** np.array([[1], [2]])

        def moments(rows: Batch) -> tuple[Floats, Floats]:
            found = np.empty((2, len(rows)))
            for at, probabilities in self._level_probabilities(relation, rows):
                found[:, at] = np.einsum("pl,rl->pr", powers, probabilities)
            return found[0], found[1] - found[0] ** 2

        if relation not in self._variances:
            self._variances[relation] = float(moments(Batch.blank(batch.domains, 1))[1][0])
        means, variances = moments(batch)
        left = variances / (self._variances[relation] or 1)
        return Prediction(middle + means * reach, np.clip(1 - left, 0, 1))

    def quantile(self, relation: int, batch: Batch, shares: Floats) -> Floats:
        """The least value whose CDF reaches each row's share. Levels are in order of code."""
        outcome, shares = self._ensemble.outcomes[relation], np.clip(shares, _TAIL, 1 - _TAIL)
        width = len(self.samples) * _COMPONENTS  # all samples' components are held at once
        return self._evaluate(relation, batch, shares, outcome.quantile, COARSE, width)

    def cdf(self, relation: int, batch: Batch, values: Floats, *, strict: bool = False) -> Floats:
        """P(cell <= value), or P(cell < value) if `strict`. Levels are in order of code."""
        cdf = partial(self._ensemble.outcomes[relation].cdf, strict=strict)
        return np.minimum(self._evaluate(relation, batch, values, cdf, FINE), 1)

    def probability(self, relation: int, batch: Batch, values: Floats) -> Floats:
        """P(cell = value). Level -1 stands for one never seen, which gets a small floor.

        For a REAL or ROBUST this is the mass of the interval that a recorded value stands for.
        """
        outcome = self._ensemble.outcomes[relation]
        if isinstance(outcome, Levels):
            return np.exp(self.log_density(relation, batch, values))
        return self._evaluate(relation, batch, values, outcome.probability, FINE)

    def probability_among(self, relation: int, batch: Batch, chosen: NDArray[np.bool_]) -> Floats:
        """The probability of a set of levels. `chosen` is (level) or (row, level)."""
        answers = np.empty(len(batch))
        for rows, probabilities in self._level_probabilities(relation, batch):
            answers[rows] = np.einsum(
                "rl->r", probabilities * (chosen[rows] if chosen.ndim > 1 else chosen)
            )
        return np.minimum(answers, 1)

    def log_density(self, relation: int, batch: Batch, values: Floats) -> Floats:
        """Minus the surprise: the log of each value's probability, or density if not whole."""
        outcome = self._ensemble.outcomes[relation]
        if not (isinstance(outcome, Levels) and outcome.few):
            return self._evaluate(relation, batch, values, outcome.log_density, FINE)
        answers, seen = np.where(values == values, np.log(UNSEEN), np.nan), outcome.possible(values)
        for rows, probabilities in self._level_probabilities(relation, batch, seen):
            answers[rows] = np.log(
                probabilities[np.arange(len(rows)), values[rows].astype(np.intp)]
            )
        return answers

    def log_joint(self, batch: Batch) -> Floats:
        """The log probability of all of a row's evidence, given the stored cells not replaced."""
        logs = self._log_evidence(batch)
        if len(batch.domains) > 1:
            logs -= self._log_evidence(batch.without(batch.evidence))
        for relation, values in batch.evidence.items():
            impossible = (values == values) & ~self._ensemble.outcomes[relation].possible(values)
            logs[impossible] += np.log(UNSEEN)
        return logs

    def stored(self, relation: int, keys: Ints) -> Floats:
        """The listed value of each cell, else NaN (also for the unlisted of a closed relation)."""
        cells = self._ensemble.cells[relation]
        return cells.listed(cells.find(keys[: len(cells.domains)]))

    def observed(self, relation: int, keys: Ints) -> Floats:
        """As `stored`, but with 0 for the cells that are false by their absence."""
        return self._ensemble.cells[relation].observed(keys)[0]

    def fill(self, relations: Sequence[int], batch: Batch) -> dict[int, Prediction]:
        """Predict at once every cell of these relations that is NaN or absent in the evidence.

        Other cells come back as they are, with confidence 1. Means are not rounded.
        """
        batch, gaps = _with_gaps(relations, batch)
        answers = {r: Prediction(batch.evidence[r].copy(), np.ones(len(batch))) for r in relations}
        for relation in [r for r in gaps if self.system.relations[r].has_ordered_labels]:
            for rows, each in self._level_probabilities(relation, batch, gaps.pop(relation)):
                answers[relation].value[rows] = each.argmax(axis=1)
                answers[relation].confidence[rows] = each.max(axis=1)
        # A cell of higher arity has a quick path if it is asked about alone.
        together = [gaps] if len(batch.domains) == 1 else [{r: gaps[r]} for r in gaps]
        for wanted in filter(None, together):
            variances = self._marginal_variances(list(wanted))
            for relation, rows, totals, uninformed in self._recent.totals(batch, wanted):
                value, confidence = self._ensemble.outcomes[relation].point(totals)
                if relation in variances:
                    left = confidence / (variances[relation] or 1)
                    confidence = np.where(uninformed, 0, np.clip(1 - left, 0, 1))
                answers[relation].value[rows] = value
                answers[relation].confidence[rows] = confidence
        return answers

    def draw(
        self,
        relations: Sequence[int],
        batch: Batch,
        seeds: Seeds,
        sample_seeds: Seeds | None = None,
    ) -> dict[int, Floats]:
        """As `fill`, but one joint draw per row, whole where the column is.

        A row's draw depends only on its evidence and its seed. Stored rows that have the same
        `sample_seeds` are drawn from the same posterior sample, as multiple imputation needs.
        """
        batch, gaps = _with_gaps(relations, batch)
        answers = {relation: batch.evidence[relation].copy() for relation in relations}
        sample_seeds = seeds if sample_seeds is None else sample_seeds
        for rows, question in planner.questions(self._ensemble, batch, relations) if gaps else ():
            wanted = {relation: mask[rows] for relation, mask in gaps.items()}
            for relation, drawn in question.draw(wanted, seeds[rows], sample_seeds[rows]).items():
                answers[relation][rows[wanted[relation]]] = drawn[wanted[relation]]
        return answers

    def candidates(self, relation: int, batch: Batch, argument: int) -> Prediction:
        """Predict each row with each entity in turn at `argument`. Both are (row, entity).

        For a BOOLEAN, `confidence` is the probability of true, whatever is predicted. For a
        REFERENCE the batch is the owner's and `argument` is 1: `value` is 1 for the likeliest
        target and else 0, and `confidence` is each target's probability.
        """
        cells = self.system.relations[relation]
        shape = len(batch), self.system.sizes[cells.domains[argument]]
        entities = np.arange(shape[1])
        if cells.kind.refers and argument == 1:
            confidence = np.empty(shape)
            for rows, probabilities in self._level_probabilities(relation, batch):
                confidence[rows] = probabilities
            return Prediction(1.0 * (entities == confidence.argmax(axis=1)[:, None]), confidence)
        each = batch.take(np.arange(len(batch)).repeat(len(entities)))
        each.keys[argument] = np.tile(entities, len(batch))
        value, confidence = self.predict(relation, each)
        if cells.kind.is_binary:
            confidence = np.where(value == 1, confidence, 1 - confidence)
        return Prediction(value.reshape(shape), confidence.reshape(shape))

    def similarity(self, domain: int, first: Ints, second: Ints, context: int | None) -> Floats:
        """For each pair, the probability of one cluster in the subsystem of `context`.

        Without a context it is the mean over the domain's relations. Entities may be NEW.
        """
        return structure.similarity(self._ensemble, domain, first, second, context)

    def similarities(self, domain: int, entity: int, context: int | None) -> Floats:
        """The similarity of one entity to each, itself included."""
        everyone = np.arange(self.system.sizes[domain], dtype=np.int32)
        return self.similarity(domain, np.array([entity], np.int32), everyone, context)

    def dependence(self, first: Ints, second: Ints) -> Floats:
        """For each pair of relations, the probability of one subsystem."""
        return structure.dependence(self._ensemble, first, second)

    def dependences(self) -> Floats:
        """The dependence of every pair: (relation, relation)."""
        relations = np.arange(len(self.system.relations), dtype=np.int32)
        return self.dependence(relations[:, None], relations)

    def mutual_information(self, first: int, second: int) -> float:
        """In nats, between two cells about the same new entities."""
        return information.mutual_information(self._ensemble, first, second)

    def effects(self) -> list[Effect]:
        """Those that any sample has, in order of relation."""
        counts = Counter(
            edge
            for edges in self._ensemble.edges
            for edge in {(r, p.driver.relation, p.index) for r, own in edges.items() for p in own}
        )
        return [Effect(*edge, count / len(self.samples)) for edge, count in sorted(counts.items())]

    def subsystems(self) -> Grouping:
        """One partition of the relations."""
        return structure.summary([sample.subsystems for sample in self.samples])

    def clusters(self, domain: int, context: int) -> Grouping:
        """One partition of a domain's entities, in the subsystem of a relation on that domain."""
        partitions = [s.partitions[int(s.subsystems[context]), domain] for s in self.samples]
        return structure.summary([partition.clusters for partition in partitions])

    def _evaluate(
        self,
        relation: int,
        batch: Batch,
        values: Floats,
        function: planner.OfParts,
        cutoff: float,
        width: int = 1,
    ) -> Floats:
        """Apply a function of the samples' parts to each row's value."""
        answers, asked = np.full(len(batch), np.nan), np.flatnonzero(values == values)
        batch = batch.take(asked).without([relation])
        for rows, question in planner.questions(self._ensemble, batch, [relation], width=width):
            parts = question.parts({relation: np.ones(len(rows), np.bool_)}, cutoff)
            answers[asked[rows]] = function((part for _, part in parts), values[asked[rows]])
        return answers

    def _level_probabilities(
        self, relation: int, batch: Batch, asked: NDArray[np.bool_] | None = None
    ) -> Iterator[tuple[planner.Rows, Floats]]:
        """Piece by piece: some rows, and (row, level) their probabilities."""
        outcome, batch = self._ensemble.outcomes[relation], batch.without([relation])
        asked = np.ones(len(batch), np.bool_) if asked is None else asked
        if isinstance(outcome, Levels):
            for _, rows, totals, _ in self._recent.totals(batch, {relation: asked}):
                yield rows, outcome.probabilities(totals)
            return
        chosen, width = np.flatnonzero(asked), outcome.relation.levels
        for rows, question in planner.questions(
            self._ensemble, batch.take(chosen), [relation], width=width
        ):
            parts = question.parts({relation: np.ones(len(rows), np.bool_)}, FINE)
            yield chosen[rows], outcome.by_label((part for _, part in parts), len(rows))

    def _log_evidence(self, batch: Batch) -> Floats:
        logs = np.zeros(len(batch))
        for rows, question in planner.questions(self._ensemble, batch, [], anew=True):
            logs[rows] = question.log_evidence() + question.log_jacobian()
        return logs

    def _marginal_variances(self, relations: Sequence[int]) -> dict[int, float]:
        """For the numbers among these relations, the variance of a cell with no evidence."""
        outcomes = self._ensemble.outcomes
        numbers = [relation for relation in relations if not isinstance(outcomes[relation], Levels)]
        if missing := [relation for relation in numbers if relation not in self._variances]:
            blank = Batch.blank(self._ensemble.cells[missing[0]].domains, 1)
            for relation, _, totals, _ in planner.totals(
                self._ensemble, *_with_gaps(missing, blank)
            ):
                self._variances[relation] = float(outcomes[relation].point(totals)[1][0])
        return {relation: self._variances[relation] for relation in numbers}


def _with_gaps(relations: Sequence[int], batch: Batch) -> tuple[Batch, dict[int, Mask]]:
    """The batch with all these relations in its evidence, and where they are unknown."""
    batch = batch.without(relation for relation in relations if relation not in batch.evidence)
    gaps = {relation: np.isnan(batch.evidence[relation]) for relation in relations}
    return batch, {relation: mask for relation, mask in gaps.items() if mask.any()}
