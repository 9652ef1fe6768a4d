"""From mixtures over blocks to answers about the values that a relation takes."""

from hirmdb.core.posterior.outcomes.base import UNSEEN, Outcome
from hirmdb.core.posterior.outcomes.constant import Constant
from hirmdb.core.posterior.outcomes.counts import Counts
from hirmdb.core.posterior.outcomes.levels import Levels
from hirmdb.core.posterior.outcomes.numbers import Numbers
from hirmdb.core.system import Kind, Relation

__all__ = ["UNSEEN", "Constant", "Levels", "Numbers", "Outcome", "outcome_of"]

_OUTCOMES: dict[Kind, type[Outcome]] = {
    Kind.BOOLEAN: Levels,
    Kind.CATEGORY: Levels,
    Kind.REFERENCE: Levels,
    Kind.COUNT: Counts,
    Kind.REAL: Numbers,
    Kind.ROBUST: Numbers,
}


def outcome_of(relation: Relation) -> Outcome:
    outcome = _OUTCOMES[relation.kind]
    if outcome is not Levels and relation.cells and relation.values.min() == relation.values.max():
        return Constant(relation)
    return outcome(relation)
