"""Burn-in's search for the partition of relations.

Exact moves change that partition slowly on large data, because a subsystem's clusters were drawn
to fit the relations that it has. So the search proposes splits and merges from the data, fits each
briefly, and keeps what raises the leave-one-out score. The joint score would not do: it leaves
out the entropy of the entities' clusters, which grows with every subsystem.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hirmdb._ext.entity_gibbs import sweep
from hirmdb._ext.subsystem import Subsystem
from hirmdb.sampler import groupings, starts
from hirmdb.sampler.affinity import Affinity
from hirmdb.sampler.likelihoods import T
from hirmdb.sampler.state import State

Group = tuple[int, ...]  # bundles, in order
_Proposal = tuple[list[Group], list[Group]]  # what goes, and what would come

_QUARTERED = 24  # a group this large is cut in four at once
_REASSIGNED_SHARE = 4  # one bundle in so many is held out at a time


@dataclass(frozen=True)
class _Fitted:
    subsystem: Subsystem
    score: float


class Search:
    def __init__(
        self, state: State, affinity: Affinity, brief: int, spend: Callable[[float], bool]
    ) -> None:
        """`spend` is told of work done, in sweeps, and says whether there is time for more."""
        self.state = state
        self.affinity = affinity
        self.brief = brief
        self.spend = spend
        self.groups: dict[Group, _Fitted] = {}
        self.tried: set[Group] = set()
        self.cut: set[Group] = set()
        self.more = True

    def run(self, start: list[Group]) -> None:
        self.groups = {group: self._fit(group) for group in start}
        changed = True
        while changed:
            changed = self._consider(self._splits())
            if not changed:
                changed = self._consider(self._merges())
        if T("REASSIGN", 0):
            for _ in range(int(T("REASSIGN", 0))):
                if not self._reassign():
                    break
        self._restart()
        self.state.subsystems = [fitted.subsystem for fitted in self.groups.values()]

    def _charge(self, group: Group, sweeps: float) -> None:
        self.more = self.spend(sweeps * len(group) / len(self.state.layout.bundles))

    def _fit(self, group: Group, start: starts.Start = starts.seeded) -> _Fitted:
        fitted = start(self.state, self.state.layout.relations_of(list(group)), self.brief)
        self.tried.add(group)
        self._charge(group, self.brief)
        return _Fitted(*fitted)

    def _consider(self, proposals: Iterator[_Proposal]) -> bool:
        changed = False
        for going, coming in proposals:
            if not self.more:
                break
            if self.tried.issuperset(coming) or not all(group in self.groups for group in going):
                continue
            if all(self.state.layout.allows(list(group)) for group in coming):
                changed |= self._replace(going, {group: self._fit(group) for group in coming})
        return changed

    def _replace(self, going: list[Group], coming: dict[Group, _Fitted]) -> bool:
        gain = sum(each.score for each in coming.values())
        gain -= sum(self.groups[group].score for group in going)
        gain += self._doubt(going) - self._doubt(list(coming))
        if T("V", 0): print("   ", [len(g) for g in going][:9], [len(g) for g in coming][:9], round(gain / max(self.state.layout.system.sizes), 3))
        if gain > 0:
            for group in going:
                del self.groups[group]
            self.groups.update(coming)
        return gain > 0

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
            if len(group) > 1 and group not in self.cut:
                self.cut.add(group)
                for count in (4, 2) if len(group) >= _QUARTERED else (2,):
                  if group in self.groups:
                    yield [group], groupings.pieces(self.affinity, group, count, self.state.rng)

    def _merges(self) -> Iterator[_Proposal]:
        everything = tuple(range(len(self.state.layout.bundles)))
        for whole in [*groupings.components(self.affinity, everything), everything]:
            parts = [group for group in self.groups if not set(group).isdisjoint(whole)]
            if len(parts) > 1:
                yield parts, [_union(parts)]
        for pair in groupings.closest_pairs(self.affinity, list(self.groups)):
            yield pair, [_union(pair)]

    def _reassign(self) -> bool:
        """Hold bundles out until the clusters forget them, then give each to the subsystem that
        predicts it best. The outcome is kept if it beats the same sweeps without that."""
        state, layout = self.state, self.state.layout
        if len(self.groups) < 2 or not self.more:
            return False
        subsystems = [state.copy(fitted.subsystem) for fitted in self.groups.values()]
        members = [list(group) for group in self.groups]
        relations = {r.number: r for each in subsystems for r in each.relations}
        everything = tuple(state.rng.permutation(len(layout.bundles)).tolist())

        def reseat() -> None:
            for subsystem, bundles in zip(subsystems, members, strict=True):
                subsystem.set_relations([relations[r] for r in layout.relations_of(bundles)])

        for fold in range(_REASSIGNED_SHARE):
            held = []
            for bundle in everything[fold::_REASSIGNED_SHARE]:
                home = next(at for at, bundles in enumerate(members) if bundle in bundles)
                if len(members[home]) > 2:
                    members[home].remove(bundle)
                    held.append(bundle)
            reseat()
            for _ in range(2):
                sweep(subsystems)
            for bundle in held:
                own = [relations[r] for r in layout.bundles[bundle]]
                options = [at for at, each in enumerate(members) if layout.allows([*each, bundle])]
                best = max(options, key=lambda at: subsystems[at].weigh(own, current=False))
                subsystems[best].weigh(own, current=False)
                members[best].append(bundle)
            reseat()
            sweep(subsystems)
        self.groups = {
            group: _Fitted(fitted.subsystem, starts.settle(fitted.subsystem, self.brief * 2))
            for group, fitted in self.groups.items()
        }
        coming = {
            tuple(sorted(bundles)): _Fitted(subsystem, starts.settle(subsystem, self.brief))
            for subsystem, bundles in zip(subsystems, members, strict=True)
        }
        self._charge(everything, 3 * (_REASSIGNED_SHARE + self.brief))
        return self._replace(list(self.groups), coming)

    def _restart(self) -> None:
        """On many entities spare clusters die slowly, so see whether fewer do as well."""
        for group, fitted in list(self.groups.items()):
            relations = fitted.subsystem.relations
            if T("GROWN", 1) and all(len(each.domains) == 1 for each in relations):
                other = self._fit(group, starts.grown)
                if T("V", 0): print("   grown", len(group), [(p.count) for s in (fitted, other) for p in s.subsystem.partitions.values()], round((other.score - fitted.score) / max(self.state.layout.system.sizes), 4))
                if other.score > fitted.score or T("GROWN", 1) == 2:
                    self.groups[group] = other


def _union(groups: list[Group]) -> Group:
    return tuple(sorted(bundle for group in groups for bundle in group))
