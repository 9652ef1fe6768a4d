"""Burn-in's search for the partition of relations.

Exact moves change that partition slowly on large data, because a subsystem's clusters were drawn
to fit the relations that it has. So the search proposes splits and merges from the data, fits each
briefly, and keeps what raises the leave-one-out score. The joint score would not do: it leaves
out the entropy of the entities' clusters, which grows with every subsystem.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hirmdb.core.sampler import groupings, starts
from hirmdb.core.sampler.affinity import Affinity
from hirmdb.core.sampler.groupings import Group
from hirmdb.core.sampler.schedule import Schedule
from hirmdb.core.sampler.state import State

_Proposal = tuple[list[Group], list[Group]]  # what goes, and what would come

_QUARTERED = 24  # a group this large is cut in four at once
# Where cutting such a group loses fewer nats per entity and new piece than this, the two fits err
# on different entities, and a mixture of them predicts better than either. Odd chains may cut.
_TOSS_UP = 0.1
_MANY_ENTITIES, _FEW_RELATIONS = 1500, 4
# Nats per cell that a swarm of clusters gains by tracing the kinks of a number's scale.
_SHAPE_ALLOWANCE = 0.02
# And what it gains by tracing offsets and tastes, which traits will explain better.
_TRAIT_ALLOWANCE = 0.08
# Clusters in place of effects must win by a margin, since they keep less of a weak dependence. But
# those of a label are allowed a loss: they are the groups that a user would look for.
_MARGIN, _LABEL_ALLOWANCE = 0.005, 0.025


class Search:
    def __init__(
        self, state: State, affinity: Affinity, schedule: Schedule, spend: Callable[[float], bool]
    ) -> None:
        """`spend` is told of work done, in sweeps, and says whether there is time for more."""
        self.state = state
        self.affinity = affinity
        self.schedule = schedule
        self.spend = spend
        self.groups: dict[Group, starts.Fitted] = {}
        self.tried: set[Group] = set()
        self.cut: set[Group] = set()
        self.plain: set[Group] = set()  # those that start best with their effects off
        self.labelled: set[Group] = set()  # those that start from a label's clusters
        self.more = True
        self.bold = state.number % 2 == 1  # until it has settled one toss-up

    def run(self, start: list[Group]) -> None:
        self.groups = {group: self._fit(group) for group in start}
        if not self.schedule.blind:
            while self._consider(self._splits()) or self._consider(self._merges()):
                pass
        self._try_clusters_first()
        self._try_fewer_clusters()
        self.state.subsystems = [fitted.subsystem for fitted in self.groups.values()]

    def _fit(self, group: Group, start: starts.Start = starts.seeded) -> starts.Fitted:
        layout, brief = self.state.layout, self.schedule.brief
        fitted = start(self.state, layout.relations_of(group), brief)
        self.tried.add(group)
        self.more = self.spend(brief * len(group) / len(layout.bundles))
        return fitted

    def _consider(self, proposals: Iterator[_Proposal]) -> bool:
        """Fit each proposal that is new and still applies. Returns whether any was kept."""
        changed = False
        for going, coming in proposals:
            if not self.more:
                break
            if self.tried.issuperset(coming) or not all(group in self.groups for group in going):
                continue
            if all(self.state.layout.allows(group) for group in coming):
                changed |= self._replace(going, {group: self._fit(group) for group in coming})
        return changed

    def _replace(self, going: list[Group], coming: dict[Group, starts.Fitted]) -> bool:
        before = sum(self.groups[group].score for group in going) - self._doubt(going)
        after = sum(fitted.score for fitted in coming.values()) - self._doubt(list(coming))
        if self.bold and going[0] in self.cut and len(going[0]) >= _QUARTERED and len(coming) > 1:
            after += _TOSS_UP * (len(coming) - 1) * max(self.state.layout.system.sizes)
            self.bold = after <= before
        if after > before:
            for group in going:
                del self.groups[group]
            self.groups.update(coming)
        return after > before

    def _doubt(self, groups: list[Group]) -> float:
        """A handicap on uniting relations that show no dependence, beyond a brief fit's noise."""
        extra = sum(len(groupings.components(self.affinity, group)) - 1 for group in groups)
        entities = max(self.state.layout.system.sizes)
        return float(np.sqrt(extra) * (0.02 * entities + np.sqrt(entities)))

    def _splits(self) -> Iterator[_Proposal]:
        for group in sorted(self.groups, key=len, reverse=True):
            parts = groupings.components(self.affinity, group)
            if len(parts) > 1:
                yield [group], parts
            # Among few relations, cutting an evident dependence costs the predictions of single
            # cells more than it gains in density.
            if self.schedule.wide and len(group) > 1 and group not in self.cut:
                self.cut.add(group)
                for count in (4, 2) if len(group) >= _QUARTERED else (2,):
                    if group in self.groups:
                        yield [group], groupings.pieces(self.affinity, group, count, self.state.rng)

    def _merges(self) -> Iterator[_Proposal]:
        everything = tuple(range(len(self.state.layout.bundles)))
        for whole in [*groupings.components(self.affinity, everything), everything]:
            parts = [group for group in self.groups if not set(group).isdisjoint(whole)]
            # A union that is mostly one group that lost already would lose again.
            lost = (group for group in self.cut if group not in self.groups)
            if len(parts) > 1 and all(set(group).isdisjoint(whole) for group in lost):
                yield parts, [_union(parts)]
        for pair in groupings.closest_pairs(self.affinity, list(self.groups)):
            yield pair, [_union(pair)]

    def _try_clusters_first(self) -> None:
        """Where clusters are real, effects that start before them stand in for them, and are slow
        to give way. So see whether a start with the effects off does as well."""
        layout = self.state.layout
        for group, fitted in list(self.groups.items()):
            numbers = layout.relations_of(group)
            relations = [layout.system.relations[number] for number in numbers]
            if self._has_effects(fitted) and all(relation.arity == 1 for relation in relations):
                start: starts.Start = partial(starts.seeded, effects=False)
                if label := layout.swaying.label(numbers):
                    start = partial(starts.labelled, label=label)
                other = self._fit(group, start)
                allowance = _LABEL_ALLOWANCE if label else -_MARGIN
                if other.score + allowance * sum(each.cells for each in relations) > fitted.score:
                    self.groups[group] = other
                    (self.labelled if label else self.plain).add(group)

    def _has_effects(self, fitted: starts.Fitted) -> bool:
        """Within its rows."""
        sways = (each.sway for each in fitted.subsystem.relations if each.sway is not None)
        return any(
            strength and not predictor.driver.everywhere
            for sway in sways
            for predictor, strength in zip(sway.predictors, sway.strengths, strict=True)
        )

    def _try_fewer_clusters(self) -> None:
        """Spare clusters die slowly among many entities, or with few relations to tell against
        them. There, see whether a start with few clusters does as well."""
        layout = self.state.layout
        for group, fitted in list(self.groups.items()):
            numbers = layout.relations_of(group)
            relations = [layout.system.relations[number] for number in numbers]
            entities = layout.system.sizes[relations[0].domains[0]]
            slow = entities > _MANY_ENTITIES or len(relations) <= _FEW_RELATIONS
            unary = all(relation.arity == 1 for relation in relations)
            traits = sum(layout.system.relations[n].cells for n in numbers if layout.traits[n])
            slow &= group not in self.labelled
            if traits or (slow and unary and not layout.idle(numbers)):
                other = self._fit(group, partial(starts.grown, effects=group not in self.plain))
                scored = sum(each.cells for each in relations if each.scale is not None)
                allowance = _SHAPE_ALLOWANCE * scored + _TRAIT_ALLOWANCE * traits
                if other.score + allowance > fitted.score:
                    self.groups[group] = other


def _union(groups: list[Group]) -> Group:
    return tuple(sorted(bundle for group in groups for bundle in group))
