"""From mixtures over blocks to answers about the values that a relation takes."""

from hirmdb.posterior.outcomes.base import UNSEEN, Outcome
from hirmdb.posterior.outcomes.constant import Constant
from hirmdb.posterior.outcomes.counts import Counts
from hirmdb.posterior.outcomes.levels import Levels
from hirmdb.posterior.outcomes.numbers import Numbers
from hirmdb.system import Kind, Relation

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
