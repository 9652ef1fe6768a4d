"""The normal likelihood with a normal-gamma prior, on a relation's scores."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hirmdb._ext.gammas import log_rising
from hirmdb._ext.real_tables import variances
from hirmdb.core.effects import FACTORS, traits_of
from hirmdb.core.predictive.blocks import Blocks, taken_out
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import Floats, Ints


class Belief(NamedTuple):
    """mean ~ N(centre, 1 / (kappa * precision)), precision ~ Gamma(shape, rate)"""

    centre: Floats
    kappa: Floats
    shape: Floats
    rate: Floats

    def after(self, cells: Floats, sums: Floats, squares: Floats) -> "Belief":
        kappa = self.kappa + cells
        centre = (self.kappa * self.centre + sums) / kappa
        scatter = squares + self.kappa * self.centre**2 - kappa * centre**2
        return Belief(centre, kappa, self.shape + cells / 2, self.rate + np.maximum(scatter, 0) / 2)

    def student(self) -> Floats:
        """The predictive's location, squared scale and degrees of freedom, on the last axis."""
        spread = self.rate / self.shape * (1 + 1 / self.kappa)
        return np.stack([self.centre, spread, 2 * self.shape], axis=-1)

    def log_marginal(self, cells: Floats, sums: Floats, squares: Floats) -> Floats:
        """Of further cells, but for a constant per cell."""
        after = self.after(cells, sums, squares)
        rates = self.shape * np.log(self.rate) - after.shape * np.log(after.rate)
        kappas = np.log(self.kappa / after.kappa) / 2
        return np.asarray(log_rising(self.shape, cells / 2) + rates + kappas)


class NormalGamma(Blocks):
    """Its parameters are a location, a squared scale and degrees of freedom.

    A unary relation's predictive is taken to be normal, so that factors can be integrated out.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._prior = Belief(*grid.hyperparameters)
        self.traits = traits_of(grid.sample, grid.index)
        place = grid.sample.subsystems[grid.index], grid.relation.domains[0]
        self._factors = FACTORS.of(grid.sample).get(place) if grid.relation.arity == 1 else None
        if self._factors is not None:
            self.loadings = np.ascontiguousarray(grid.sample.loadings[grid.index], np.float64)
        residuals = self.held(grid.relation.values, np.arange(grid.relation.cells, dtype=np.int32))
        self._statistics = np.array(grid.tally(residuals, residuals**2))  # (statistic, block)

    def held(self, values: Floats, positions: Ints) -> Floats:
        """Their scores, less the part that the stored factors or traits account for."""
        relation, grid = self.grid.relation, self.grid
        assert relation.scale is not None
        scores = relation.scale.scores(values, grid.sample.tie_seed + grid.index, positions)
        if self._factors is not None and len(self.loadings):
            factors = self._factors.take(relation.keys[0][positions], axis=0)
            scores -= np.einsum("cf,f->c", factors, self.loadings)
        if (shifts := self.shifts(relation.keys.take(positions, axis=1))) is not None:
            scores -= shifts[:, 0]
        return scores

    def shifts(self, keys: Ints) -> Floats | None:
        """A new entity's traits are unknown, and spread as those of the stored ones are."""
        if self.traits is None:
            return None
        first, second = (
            own.take(at, axis=0) * (at >= 0)[:, None]
            for own, at in zip(self.traits, keys, strict=True)
        )
        shifts = np.zeros((keys.shape[1], 3))
        shifts[:, 0] = np.einsum("ct,ct->c", first[:, 1:], second[:, 1:], dtype=np.float64)
        shifts[:, 0] += np.add(first[:, 0], second[:, 0], dtype=np.float64)
        if len(new := np.flatnonzero(keys.min(axis=0) < 0)):
            squares = [
                np.where(at[new, None] < 0, spread, own[new] ** 2)
                for own, at, spread in zip((first, second), keys, self._spreads, strict=True)
            ]
            offsets = np.einsum("ac,a->c", keys[:, new] < 0, self._spreads[:, 0])
            shifts[new, 1] = offsets + (squares[0] * squares[1])[:, 1:].sum(axis=1)
        return shifts

    @cached_property
    def _spreads(self) -> Floats:
        """(argument, trait): the mean square."""
        return np.array(
            [np.square(own, dtype=np.float64).mean(axis=0) for own in self.traits or ()]
        )

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        absent, own = taken_out(without)
        cells, sums, squares = self._statistics.take(blocks, axis=1)
        belief = self._prior.after(cells - absent, sums - own, squares - own**2)
        if self.grid.relation.arity > 1:
            return belief.student()
        variance = variances(belief.kappa, belief.shape, belief.rate)
        return np.stack([belief.centre, variance, np.full(variance.shape, np.inf)], axis=-1)

    def add_evidence(self, bundles: Bundles) -> None:
        def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            cells, sums, squares = self._statistics[:, blocks] - inside * tallies
            before = self._prior.after(np.maximum(cells, 0), sums, squares)
            return before.log_marginal(*tallies)

        scores = self.held(self.grid.relation.values[bundles.cells], bundles.cells)
        bundles.add(gain, [bundles.sizes, bundles.sums(scores), bundles.sums(scores**2)])
