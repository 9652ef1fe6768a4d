"""The rules, with those that list a value for every other value told in words."""

from typing import NamedTuple

from hirmdb.report import wording
from hirmdb.report.findings import Findings
from hirmdb.rules.forms.lookup import Lookup

_LONGEST = 120  # characters of SQL that are easier to read than "fixes"


class Line(NamedTuple):
    table: str
    text: str
    is_sql: bool
    origin: str


def describe(findings: Findings) -> list[Line]:
    lines = []
    for number, source in enumerate(findings.catalog.sources):
        fixes, told = dict[str, list[str]](), set()
        for rule in findings.rules.rules(number):
            if isinstance(rule, Lookup) and len(sql := rule.sql) > _LONGEST:
                by = rule.by.name if rule.exact else f"Some values of {rule.by.name}"
                fixes.setdefault(f"{by} {'fixes' if rule.exact else 'fix'}", []).append(
                    rule.fixed.name
                )
                told.add(sql)
        listed = findings.rules.listed(number)
        lines += [Line(source.name, sql, True, origin) for sql, origin in listed if sql not in told]
        lines += [
            Line(source.name, f"{by} {wording.listing(fixed)}", False, "found")
            for by, fixed in fixes.items()
        ]
    return lines
