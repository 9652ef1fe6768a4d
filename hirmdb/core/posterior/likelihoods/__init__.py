"""Each likelihood's statistics in the blocks of one sample."""

from hirmdb.core.posterior.grid import Grid
from hirmdb.core.posterior.likelihoods.base import Blocks
from hirmdb.core.posterior.likelihoods.counts import GammaPoisson
from hirmdb.core.posterior.likelihoods.levels import FEW_LEVELS, Dirichlet, SparseDirichlet
from hirmdb.core.posterior.likelihoods.reals import NormalGamma
from hirmdb.core.posterior.likelihoods.references import References
from hirmdb.core.posterior.likelihoods.robust import StudentBlocks
from hirmdb.core.system import Kind

__all__ = ["Blocks", "blocks_of"]

_LIKELIHOODS: dict[Kind, type[Blocks]] = {
    Kind.BOOLEAN: Dirichlet,
    Kind.CATEGORY: Dirichlet,
    Kind.COUNT: GammaPoisson,
    Kind.REAL: NormalGamma,
    Kind.ROBUST: StudentBlocks,
    Kind.REFERENCE: References,
}


def blocks_of(grid: Grid) -> Blocks:
    likelihood = _LIKELIHOODS[grid.relation.kind]
    if likelihood is Dirichlet and grid.relation.levels > FEW_LEVELS:
        return SparseDirichlet(grid)
    return likelihood(grid)
