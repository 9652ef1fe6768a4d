"""The one row of another table that a row leads to, by one key or by a chain of them."""

from functools import cache
from typing import Any

from numpy.typing import NDArray

from hirmdb.core.feature import Match
from hirmdb.core.joins.recipes import Recipe
from hirmdb.core.joins.routes import Route, Routes
from hirmdb.core.joins.steps import Earlier, Group, Parent, Step
from hirmdb.core.joins.tables import tables_of
from hirmdb.core.observations import Observations

_NEARLY_ALL = 0.95


class Lineage:
    def __init__(self, system: Observations) -> None:
        self._system = system
        self.tables = tables_of(system)
        routes = Routes(self.tables)
        self._upward = cache(
            lambda domain: list(routes.nearest(self.tables[domain], _leads_to_one))
        )

    def routes(self, domain: int, relation: int) -> list[Route]:
        """The shortest ways from a domain's rows to a unary relation of another's."""
        found = [
            route
            for route in self._upward(domain)
            if (end := route.steps[-1].target).domain not in (None, domain)
            and any(column.relation == relation for column in end.columns)
        ]
        return [route for route in found if route.distance == found[0].distance]

    def inherited(self, route: Route, relation: int) -> NDArray[Any]:
        """(row at the route's start): the cell that it leads to, coded as a `Column`'s are."""
        return route.steps[0].spread(self.recipe(route, relation).compute())

    def recipe(self, route: Route, relation: int) -> Recipe:
        [column] = [c for c in route.steps[-1].target.columns if c.relation == relation]
        return Recipe(route.distance, route.steps, column)

    def keys_of_several(self, domain: int) -> list[Match]:
        """The REFERENCEs that together nearly always name a row of another table."""
        found = []
        for first, *rest in (route.steps for route in self._upward(domain)):
            if not rest and isinstance(first, Group) and first.match and first.own is not None:
                complete = min(len(key.cells) for key in first.leaves_by)
                if len(first.leaves_by) > 1 and (first.own >= 0).sum() >= _NEARLY_ALL * complete:
                    found.append(first.match)
        return found


def _leads_to_one(step: Step) -> bool:
    if isinstance(step, Group) and not isinstance(step, Earlier):
        return step.via is None and step.target.domain is not None and step.single
    return isinstance(step, Parent)
