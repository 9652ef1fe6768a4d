"""A Markov chain over the whole model, one sweep at a time."""

from hirmdb._ext import entity_gibbs
from hirmdb._ext.relation_gibbs import move_relations
from hirmdb._ext.subsystem import Subsystem, update
from hirmdb.sampler.layout import Layout
from hirmdb.sampler.settings import Settings
from hirmdb.sampler.state import CONCENTRATION, State
from hirmdb.system import Sample, System


def sweep(state: State, candidates: int) -> float:
    """Move every entity, then every relation, then the hyperparameters; return the log score.

    Each relation weighs at most so many other subsystems as `candidates`.
    """
    layout = state.layout
    entity_gibbs.sweep(state.subsystems)
    if candidates and len(layout.bundles) > 1:
        state.subsystems = move_relations(
            state.context,
            state.subsystems,
            layout.bundles,
            layout.rivals,
            state.concentration,
            candidates,
        )
    state.concentration = state.context.concentration(
        state.concentration, len(state.subsystems), len(layout.bundles), CONCENTRATION
    )
    return update(state.subsystems) + state.log_prior()


class Chain:
    """The paper's sampler, stepped by hand: from the prior, or from a `start`."""

    def __init__(
        self, system: System, settings: Settings, *, start: Sample | None = None, number: int = 0
    ) -> None:
        self._state = state = State(Layout(system, settings), settings.seed, number)
        if start is None:
            state.subsystems = [
                Subsystem(state.context, [state.relation(r) for r in relations], [])
                for relations in _from_prior(state)
            ]
        else:
            state.restore(start)
            if any((each.clusters < 0).any() for s in state.subsystems for each in s.partitions.values()):
                entity_gibbs.sweep(state.subsystems)
        self.log_score = update(state.subsystems) + state.log_prior()

    def sweep(self) -> None:
        self.log_score = sweep(self._state, len(self._state.layout.bundles))

    def sample(self) -> Sample:
        return self._state.sample(self.log_score)


def _from_prior(state: State) -> list[list[int]]:
    """The relations of each subsystem, by the Chinese restaurant process."""
    tables: list[list[int]] = []
    seats: list[list[int]] = []
    for bundle in range(len(state.layout.bundles)):
        seat = int(state.rng.random() * (bundle + state.concentration))
        table = seats[seat] if seat < bundle else []
        if not table or not state.layout.allows([*table, bundle]):
            tables.append(table := [])
        table.append(bundle)
        seats.append(table)
    return [state.layout.relations_of(table) for table in tables]
