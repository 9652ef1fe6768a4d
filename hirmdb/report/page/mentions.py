"""Words by which a reader finds an entity again in their own table."""

from collections.abc import Sequence

import numpy as np

from hirmdb.core.system import Floats, Ints
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Findings

_VALUES = 6


class Rows:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._columns: dict[int, dict[int, Floats]] = {}

    def name(self, domains: Sequence[int], keys: Ints) -> str:
        infos = (self._findings.catalog.domains[domain] for domain in domains)
        return ", ".join(
            wording.shorten(f"{info.name} {wording.entities(info, [key])[0]}", 80)
            for info, key in zip(infos, keys, strict=True)
        )

    def contents(self, domain: int, entity: int, without: int | None = None) -> str:
        """The first few values of its row. They are all that identifies a row without a key."""
        infos = self._findings.catalog.relations
        return ", ".join(
            f"{wording.shorten(infos[r].name, 24)} "
            + wording.shorten(wording.value(infos[r], values[entity]), 24)
            for r, values in self._first_columns(domain).items()
            if r != without and not np.isnan(values[entity])
        )

    def _first_columns(self, domain: int) -> dict[int, Floats]:
        if domain not in self._columns:
            system = self._findings.system
            about = [
                number
                for number, relation in enumerate(system.relations)
                if blocks.is_unary(relation) and relation.domains[0] == domain
            ]
            self._columns[domain] = {r: blocks.by_entity(system, r) for r in about[:_VALUES]}
        return self._columns[domain]
