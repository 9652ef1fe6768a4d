"""Words by which a reader finds an entity again in their own table."""

from collections.abc import Sequence

from hirmdb.core.insight.stored import Places
from hirmdb.core.system import Floats, Ints
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Findings

_VALUES = 6


class Rows:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._columns: dict[int, dict[int, Floats]] = {}

    def name(self, domains: Sequence[int], keys: Ints) -> str:
        findings, names = self._findings, []
        for domain, key in zip(domains, keys, strict=True):
            [name], noun = findings.called(domain, [key]), findings.noun(domain)
            if findings.catalog.domains[domain].fingerprints is not None and name.startswith(
                "row "
            ):
                name = "a row"  # its number is the model's own, and not its place in the table
            elif not findings.is_named(domain):
                name = f"key {name}"
            names.append(f"{wording.shorten(name, 60)} in {wording.shorten(noun, 40)}")
        return ", ".join(names)

    def contents(self, domain: int, entities: Places, without: int | None = None) -> list[str]:
        """The first few values of each row. They are all that identifies a row without a key."""
        findings, parts = self._findings, [[""] * len(entities)]
        for relation, column in self._first_columns(domain).items():
            name, values = wording.shorten(findings.name(relation), 24), column[entities].tolist()
            texts = {
                value: f"{name}: {wording.shorten(findings.value(relation, value), 30)}"
                for value in set(values)
                if value == value and relation != without
            }
            parts.append([texts.get(value, "") for value in values])
        return [", ".join(filter(None, row)) for row in zip(*parts, strict=True)]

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
