"""One chain from start to finish: search, burn-in, and the samples that are kept."""

import time

import numpy as np

from hirmdb._ext.entity_split_merge import split_merge
from hirmdb.core.sampler import groupings
from hirmdb.core.sampler.affinity import Affinity, measure, with_effects
from hirmdb.core.sampler.chain import sweep
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.pilot import Pilot
from hirmdb.core.sampler.popularity import leave_to_popularity
from hirmdb.core.sampler.schedule import Schedule
from hirmdb.core.sampler.search import Search
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.sampler.state import State
from hirmdb.core.sampler.subsystem_moves import Move, split_or_merge
from hirmdb.core.system import Fit, Sample, Trace

_SEARCH_ENDS = 0.45  # as shares of a chain's sweeps, or of its time
_BURN_IN_ENDS = 0.5
_MOST_ROUNDS = 3  # of split-merge attempts
_IDLE_STRIDE = 15  # in one of so many sweeps do the entities of an idle subsystem move


class Runner:
    def __init__(
        self,
        layout: Layout,
        affinity: Affinity | None,
        settings: Settings,
        schedule: Schedule,
        number: int,
        start: Sample | Pilot | None,
    ) -> None:
        """The chain continues a stored sample, or else searches a pilot, or else all the data.

        Given no `affinity`, it measures its own.
        """
        self._layout, self._affinity = layout, affinity
        self._settings, self._schedule = settings, schedule
        self._number, self._start = number, start
        self._state: State | None = None
        self._halted = False
        self._sweeps = 0.0
        self._began, self._seconds = 0.0, float("inf")
        self.done = 0.0  # the share of the work

    def halt(self) -> None:
        """From another thread: make `run` raise, within a few entities."""
        self._halted = True
        if (state := self._state) is not None:
            state.context.halted = True

    def run(self, seconds: float | None = None) -> Fit:
        self._began, self._seconds = time.monotonic(), seconds or float("inf")
        start = self._start
        try:
            if isinstance(start, Pilot):
                start = start.widen(self._pilot(start.layout))
            if start is None:
                state = self._search(self._layout)
                leave_to_popularity(state)
            else:
                state = self._begin(self._layout, start.tie_seed)
                state.restore(start)
            state.start_traits()
            return self._sample(state)
        finally:
            self._state = None

    def _begin(self, layout: Layout, tie_seed: int | None = None) -> State:
        self._state = state = State(layout, self._settings.seed, self._number, tie_seed)
        state.context.halted = self._halted
        return state

    def _guide(self, state: State) -> Affinity:
        if self._affinity is None:
            self._affinity = measure(state)
        return self._affinity

    def _spend(self, sweeps: float) -> None:
        self._sweeps += sweeps
        by_clock = (time.monotonic() - self._began) / self._seconds
        self.done = max(self._sweeps / self._schedule.sweeps, by_clock)

    def _search(self, layout: Layout) -> State:
        def spend(sweeps: float) -> bool:
            self._spend(sweeps)
            return self.done < _SEARCH_ENDS

        state = self._begin(layout)
        guide, everything = (
            with_effects(self._guide(state), state),
            tuple(range(len(layout.bundles))),
        )
        if self._settings.start == "together":
            start = [everything]
        elif self._settings.start == "apart":
            start = [(bundle,) for bundle in everything]
        elif self._schedule.blind and not layout.swaying.members:
            start = groupings.at_random(everything, state.rng)
        else:
            start = groupings.components(guide, everything)
        search = Search(state, guide, self._schedule, spend)
        search.run(groupings.within_constraints(layout, start))
        return state

    def _pilot(self, layout: Layout) -> Sample:
        """The search, and those sweeps of burn-in that all the rows cannot be afforded for."""
        state, schedule = self._search(layout), self._schedule
        for step in range(1, schedule.sweeps - schedule.whole - int(self._sweeps) + 1):
            if time.monotonic() - self._began > _BURN_IN_ENDS * self._seconds:
                break
            self._step(state, step, restructure=step % 4 == 2, burning=True)
            self._spend(1)
        return state.sample(state.update(state.subsystems))

    def _sample(self, state: State) -> Fit:
        schedule = self._schedule
        wanted = schedule.kept(self._number)
        total = max(min(schedule.sweeps - int(self._sweeps), schedule.whole), wanted, 1)
        sampling = max(min(total, round(schedule.whole * (1 - _BURN_IN_ENDS))), wanted, 1)
        samples: list[Sample] = []
        rows = []
        burn_in = total - sampling
        for step in range(1, total + 1):
            restructure = step > 1 and len(samples) % schedule.run == 0
            restructure &= step % 4 == 2 or schedule.searched == self._layout.system.sizes
            log_score = self._step(state, step, restructure, step <= burn_in)
            clusters = sum(p.count for each in state.subsystems for p in each.partitions.values())
            rows.append((log_score, len(state.subsystems), clusters))
            self._spend(1)
            timed = (time.monotonic() - self._began) / self._seconds
            due = max((step - burn_in) / sampling, (timed - _BURN_IN_ENDS) / (1 - _BURN_IN_ENDS))
            if len(samples) < wanted and due * wanted >= len(samples) + 1 - 1e-9:
                samples.append(state.sample(log_score))
                burn_in = min(burn_in, step - 1) if len(samples) == 1 else burn_in
            if timed >= 1:
                break
        scores, subsystems, counts = np.array(rows).T
        trace = Trace(
            self._number, burn_in, scores, subsystems.astype(np.int32), counts.astype(np.int32)
        )
        return Fit(tuple(samples), (trace,))

    def _step(self, state: State, step: int, restructure: bool, burning: bool) -> float:
        unplaced = step == 1 and self._start is not None  # new entities await their clusters
        rest = step % _IDLE_STRIDE != 0 and not self._schedule.small and not unplaced
        moving = [
            subsystem
            for subsystem in state.subsystems
            if not (rest and state.layout.idle([each.number for each in subsystem.relations]))
        ]
        if step % 4 == 0:
            # Burn-in keeps at it while it pays; after that the effort may not follow the state.
            for _ in range(_MOST_ROUNDS if burning else 1):
                if not split_merge(moving, 2):
                    break
        if restructure and self._schedule.small and step % 8 == 2:
            split_or_merge(state, list(Move)[step // 8 % len(Move)], self._guide(state).strength)
        return sweep(state, self._schedule.candidates * restructure, moving if rest else None)
