"""A stored model, as Python sees it: a summary, pictures and a report."""

import importlib
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pyarrow as pa

from hirmdb.base.errors import Error, require
from hirmdb.engine.binding.entities import check_context
from hirmdb.report import summary
from hirmdb.report.findings import Findings
from hirmdb.store import Store, StoredModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Connection(Protocol):
    def _store(self) -> AbstractContextManager[Store]: ...


class Model:
    """Get one from `Connection.model`. It always shows what the database holds now."""

    def __init__(self, connection: _Connection, name: str) -> None:
        self._connection = connection
        with connection._store() as store:
            entry = store.find_written(name)
        self._place = entry.database, entry.name
        self._found: Findings | None = None

    @property
    def name(self) -> str:
        return self._place[1]

    def plot_dependence(
        self, relations: Iterable[str] | None = None, *, strength: bool = False
    ) -> "Figure":
        """DEPENDENCE of every pair of relations, or of these, ordered into subsystems.

        With `strength`, how strongly each pair goes together in the observed cells, from 0 to 1.
        """
        findings = self._findings()
        chosen = None
        if relations is not None:
            chosen = [findings.catalog.relation(name) for name in _some(relations, "relations")]
        return _plot("strength" if strength else "dependence", findings, chosen)

    def plot_similarity(
        self,
        context: str | None = None,
        *,
        domain: str | None = None,
        entities: Iterable[Any] | None = None,
    ) -> "Figure":
        """SIMILARITY of every pair of entities, or of these, ordered into clusters.

        The domain is by default that of the first argument of `context`, or else the model's first.
        """
        findings = self._findings()
        catalog = findings.catalog
        relation = None if context is None else catalog.relation(context)
        number = catalog.relations[relation or 0].subjects[0]
        if domain is not None:
            number = catalog.domain(domain)
        if relation is not None:
            relation = check_context(catalog, relation, number)
        elif not any(number in info.domains for info in catalog.relations):
            raise Error(f"No relation is about {domain}. Choose another domain.")
        chosen = None if entities is None else self._codes(number, _some(entities, "entities"))
        return _plot("similarity", findings, number, relation, chosen)

    def plot_relation(self, relation: str) -> "Figure":
        """A relation's cells, sorted by cluster, with the missing ones marked."""
        findings = self._findings()
        return _plot("relation", findings, findings.catalog.relation(relation))

    def plot_trace(self) -> "Figure":
        """Each chain's log score, and its numbers of subsystems and clusters, by sweep."""
        return _plot("trace", self._findings())

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Write one HTML file that works offline, by default `<name>.html`, and give its path."""
        require("jinja2", "report", "The report")
        from hirmdb.report import page

        return page.write(self._findings(), path)

    def __repr__(self) -> str:
        return summary.text(self._findings())

    def _repr_html_(self) -> str:
        return summary.html(self._findings())

    def _stored(self) -> StoredModel:
        with self._connection._store() as store:
            return store.load(store.find(self._place))

    def _findings(self) -> Findings:
        stored = self._stored()
        if self._found is None or self._found.stored is not stored:
            self._found = Findings(stored)
        return self._found

    def _codes(self, domain: int, keys: list[Any]) -> list[int]:
        info = self._findings().catalog.domains[domain]
        with self._connection._store() as store:
            rows = store.connection.execute(
                f"SELECT {info.entities.sql('unnest(?::VARCHAR[])')}", [list(map(str, keys))]
            ).fetchall()
        codes = info.entities.codes(pa.array([key for (key,) in rows], info.entities.values.type))
        if codes.min() < 0:
            raise Error(
                f"The model has no {info.name} {keys[codes.argmin()]!r}. "
                "Check the key, or take in new rows with FIT MODEL."
            )
        return list(codes)


def _some(items: Iterable[Any], argument: str) -> list[Any]:
    chosen = [items] if isinstance(items, str) else list(items)
    if not chosen:
        raise Error(f"{argument} is empty. Name some, or leave it out to show all.")
    return chosen


def _plot(name: str, findings: Findings, *arguments: object) -> "Figure":
    require("matplotlib", "plots", "A picture")
    from hirmdb.report.plots.canvas import new_figure

    figure = new_figure()
    importlib.import_module(f"hirmdb.report.plots.{name}").draw(figure, findings, *arguments)
    return figure
