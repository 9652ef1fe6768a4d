"""What one sample says about a batch: for each row, a mixture over blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from hirmdb._ext import mixtures
from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.system import Floats, Ints

Singles = NDArray[np.float32]

NO_FACTORS: Singles = np.empty((0, 0), np.float32)


class Membership(NamedTuple):
    """The blocks that each row may lie in. Those of row i are starts[i] up to starts[i + 1]."""

    starts: Ints
    blocks: Ints  # (component)
    shares: Floats  # (component): they add up to 1 in each row
    # (component, ...): the mean of the entity's factors, then the lower triangle of their
    # covariance, row by row.
    factors: Singles = NO_FACTORS

    @classmethod
    def certain(cls, blocks: Ints) -> "Membership":
        return cls(np.arange(len(blocks) + 1, dtype=np.int32), blocks, np.ones(len(blocks)))

    @classmethod
    def of(cls, shares: Floats, blocks: Ints, cutoff: float) -> "Membership":
        """From arrays that are (row, candidate), keeping the shares above `cutoff`."""
        kept = shares > cutoff
        starts = np.append(0, kept.sum(axis=1).cumsum()).astype(np.int32)
        shares = shares / (shares * kept).sum(axis=1, keepdims=True)
        return cls(starts, blocks[kept], shares[kept])

    def drawn(self, chances: Callable[[int], Floats]) -> "Membership":
        """One block and its factors per row. `chances(n)` is the nth set of uniform numbers."""
        picked = mixtures.pick(self.starts, self.shares, chances(0))
        certain = Membership.certain(self.blocks[picked])
        count = int(np.sqrt(2 * self.factors.shape[1] + 2.25) - 1.5)
        if not count:
            return certain
        factors = self.factors[picked]
        covariances = np.zeros((len(picked), count, count))
        covariances[:, *np.tril_indices(count)] = factors[:, count:]
        variances, axes = np.linalg.eigh(covariances)
        normals = scipy.special.ndtri(np.stack([chances(1 + n) for n in range(count)], axis=1))
        factors[:, :count] += np.einsum(
            "rfa,ra->rf", axes, np.maximum(variances, 0) ** 0.5 * normals
        )
        factors[:, count:] = 0
        return certain._replace(factors=factors)

    def dense(self, blocks: int) -> Floats:
        shares = np.zeros((len(self.starts) - 1, blocks))
        shares[np.repeat(np.arange(len(shares)), np.diff(self.starts)), self.blocks] = self.shares
        return shares


class Components(NamedTuple):
    """A mixture spelled out. Each is (component) first."""

    rows: Ints
    weights: Floats
    parameters: Floats  # (component, parameter)

    def total(self, amounts: Floats, rows: int) -> Floats:
        """The weighted sum of the components' amounts in each row."""
        return np.asarray(np.bincount(self.rows, self.weights * amounts, rows), np.float64)

    def where(self, kept: NDArray[np.bool_]) -> "Components":
        at = np.flatnonzero(kept)
        return Components(self.rows[at], self.weights[at], self.parameters.take(at, axis=0))


@dataclass(frozen=True, eq=False)
class Part:
    """One sample's part in predicting some cells of one relation. Arrays are (cell)."""

    blocks: Blocks
    membership: Membership
    picks: Ints  # the cell's row in `membership`
    rows: Ints  # its row in the answer
    weights: Floats  # of this sample, for that row
    # The block whose statistics hold the cell's stored value, or -1, and what to take out of
    # them, or NaN. None if no cell is stored.
    own: tuple[Ints, Floats] | None = None
    shifts: Floats | None = None  # as `Blocks.shifts` gives them

    @classmethod
    def certain(cls, blocks: Blocks, at: Ints) -> "Part":
        """Cells that are known to lie in these blocks."""
        each = np.arange(len(at), dtype=np.int32)
        return cls(blocks, Membership.certain(at), each, each, np.ones(len(at)))

    def add_parameters(self, totals: Floats, of: Callable[[Floats], Floats] = np.asarray) -> None:
        """Add to `totals` the weighted sum of the blocks' parameters, or of a function of them."""
        self._compiled(of(self.blocks.table), of(self._at_home())).add_parameters(totals)

    def components(self) -> Components:
        mixture = self._compiled(self.blocks.table, self._at_home())
        found = Components(*mixture.spell_out(self.blocks.loadings))
        if self.shifts is not None:
            found.parameters[:] += self.shifts.repeat(
                np.diff(self.membership.starts)[self.picks], 0
            )
        return found

    def placements(self) -> tuple[Components, Ints, Floats]:
        """The components, their blocks, and what is to be taken out of those."""
        table = np.stack([np.arange(self.blocks.count), np.full(self.blocks.count, np.nan)], axis=1)
        at_home = np.stack(self.own, axis=1, dtype=np.float64) if self.own else table
        found = Components(*self._compiled(table, at_home).spell_out(np.empty(0)))
        return found, found.parameters[:, 0].astype(np.int32), found.parameters[:, 1]

    def _at_home(self) -> Floats:
        if self.own is None:
            return self.blocks.table[:0]
        return self.blocks.parameters(np.maximum(self.own[0], 0), self.own[1])

    def _compiled(self, table: Floats, at_home: Floats) -> mixtures.Mixture:
        homes = self.own[0] if self.own else None
        return mixtures.Mixture(
            *self.membership, self.picks, self.rows, self.weights, homes, table, at_home
        )
