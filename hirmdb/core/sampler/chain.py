"""A Markov chain over the whole model, one sweep at a time."""

from hirmdb._ext import entity_gibbs
from hirmdb._ext.relation_gibbs import move_relations
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.sampler import groupings, starts
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.sampler.state import CONCENTRATION, State
from hirmdb.core.system import Sample, System


def sweep(state: State, candidates: int, moving: list[Subsystem] | None = None) -> float:
    """Move every entity, then every relation, then the hyperparameters; return the log score.

    Each relation weighs at most so many other subsystems as `candidates`. With `moving`, only the
    entities of those subsystems move.
    """
    layout = state.layout
    entity_gibbs.sweep(state.subsystems if moving is None else moving)
    if candidates and len(layout.bundles) > 1:
        state.subsystems = move_relations(
            state.context,
            state.subsystems,
            layout.bundles,
            layout.rivals,
            state.concentration,
            candidates,
        )
    for braid in state.braids:
        braid.move(state.subsystems)
    state.concentration = state.context.concentration(
        state.concentration, len(state.subsystems), len(layout.bundles), CONCENTRATION
    )
    return state.update(state.subsystems) + state.log_prior()


class Chain:
    """The paper's sweep, stepped by hand, from a given `start` or from a quick one."""

    def __init__(
        self, system: System, settings: Settings, *, start: Sample | None = None, number: int = 0
    ) -> None:
        self._state = state = State(Layout(system, settings), settings.seed, number)
        if start is None:
            state.subsystems = _quick_start(state)
        else:
            state.restore(start)
            partitions = (each for s in state.subsystems for each in s.partitions.values())
            if any(each.clusters.min() < 0 for each in partitions):
                entity_gibbs.sweep(state.subsystems)
        self.log_score = state.update(state.subsystems) + state.log_prior()

    def sweep(self) -> None:
        self.log_score = sweep(self._state, len(self._state.layout.bundles))

    def sample(self) -> Sample:
        return self._state.sample(self.log_score)


def _quick_start(state: State) -> list[Subsystem]:
    """With no search: one subsystem, from which relations leave more readily than they join."""
    layout = state.layout
    start = starts.seeded if layout.system.linked else starts.grown
    groups = groupings.within_constraints(layout, [tuple(range(len(layout.bundles)))])
    return [start(state, layout.relations_of(group), 1).subsystem for group in groups]
