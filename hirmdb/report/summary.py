"""A model in a few lines, as text and as HTML: subsystems, clusters, and the chains' verdict."""

import textwrap
from html import escape
from typing import NamedTuple

import numpy as np

from hirmdb.core.system import Fit
from hirmdb.report import contrasts, wording
from hirmdb.report.findings import Findings, Subsystem

_SUBSYSTEMS, _RELATIONS, _CLUSTERS = 8, 20, 6  # the most that are listed
_DESCRIBED, _LARGEST = 3, 3  # clusterings that are described, and clusters of each
_WIDTH = 88
_CELL = "text-align:left;vertical-align:top;padding:4px 12px 4px 6px"


class _Row(NamedTuple):
    subsystem: str
    relations: str
    clusters: list[str]


def headline(findings: Findings) -> str:
    entry = findings.stored.entry
    sources = [wording.shorten(source.name, 40) for source in findings.catalog.sources]
    return (
        f"{wording.count(entry.relations, 'relation')} and {wording.count(entry.cells, 'cell')} "
        f"from {wording.listing(sources[:_RELATIONS], len(sources))}"
    )


def agreement(findings: Findings) -> str:
    """The fit's warning, if it gave one."""
    if warning := findings.agreement.warning([info.name for info in findings.catalog.relations]):
        return warning
    if len(findings.stored.fit.traces) == 1:
        return "There is one chain. With more, their agreement would show how far to trust it."
    return "The chains agree: another run would give much the same answers."


def effort(fit: Fit) -> str:
    lengths = {len(trace.log_score) for trace in fit.traces}
    sweeps = "up to " * (len(lengths) > 1) + wording.count(max(lengths), "sweep")
    return (
        f"{wording.count(len(fit.samples), 'sample')} from "
        f"{wording.count(len(fit.traces), 'chain')}, traced for {sweeps}"
    )


def text(findings: Findings) -> str:
    def fill(line: str, indent: int = 0) -> str:
        return textwrap.fill(line, _WIDTH, subsequent_indent=" " * indent)

    lines = [fill(f"Model {findings.stored.name}: {headline(findings)}")]
    for row in _rows(findings):
        lines.append(fill(f"  Subsystem {row.subsystem}: {row.relations}", 6))
        lines += [fill(f"    {clusters}", 6) for clusters in row.clusters]
    return "\n".join([*lines, fill(_footer(findings))])


def html(findings: Findings) -> str:
    """Sets no colours, so that it suits light and dark notebooks alike."""

    def line(tag: str, *cells: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="{_CELL}">{c}</{tag}>' for c in cells) + "</tr>"

    body = "".join(
        line("td", r.subsystem, escape(r.relations), "<br>".join(map(escape, r.clusters)))
        for r in _rows(findings)
    )
    return (  # the classes keep MathJax from reading $x$ in a name
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:60em">'
        f"<p><b>Model {escape(findings.stored.name)}</b>: {escape(headline(findings))}</p>"
        f"<table><thead>{line('th', 'Subsystem', 'Relations', 'Clusters')}</thead>"
        f"<tbody>{body}</tbody></table><p>{escape(_footer(findings))}</p></div>"
    )


def _rows(findings: Findings) -> list[_Row]:
    shown, rest = findings.subsystems[:_SUBSYSTEMS], findings.subsystems[_SUBSYSTEMS:]
    told = {(s.number, d): contrasts.telling(findings, s, d) for s in shown for d in s.contexts}
    best = sorted(told, key=lambda pair: -told[pair])[:_DESCRIBED]
    rows = [
        _Row(str(each.number), _names(findings, each.relations), _clusters(findings, each, best))
        for each in shown
    ]
    if rest:
        numbers = wording.listing(list(dict.fromkeys(str(rest[i].number) for i in (0, -1))))
        relations = [relation for each in rest for relation in each.relations]
        rows.append(_Row(numbers.replace("and", "to"), _names(findings, relations), []))
    return rows


def _names(findings: Findings, relations: list[int]) -> str:
    names = [wording.shorten(findings.name(r), 40) for r in sorted(relations[:_RELATIONS])]
    return wording.listing(names, len(relations))


def _clusters(
    findings: Findings, subsystem: Subsystem, described: list[tuple[int, int]]
) -> list[str]:
    lines = []
    for domain, context in sorted(subsystem.contexts.items()):
        sizes = np.bincount(findings.clusters(domain, context).labels)
        largest = ", ".join(map(str, sizes[:_CLUSTERS])) + ", …" * (len(sizes) > _CLUSTERS)
        name = wording.shorten(findings.noun(domain), 40)
        lines.append(f"{name}: {wording.count(len(sizes), 'cluster')} ({largest})")
        if (subsystem.number, domain) in described:
            lines += _largest(findings, subsystem, domain)
    return lines


def _largest(findings: Findings, subsystem: Subsystem, domain: int) -> list[str]:
    """The largest clusters that something sets apart, each with a few members."""
    found, lines = contrasts.of_clusters(findings, subsystem, domain), []
    for cluster in range(_LARGEST):
        claims = [f"{findings.name(c.relation)} {c.claim}" for c in found if c.cluster == cluster]
        if claims:
            members = contrasts.members(findings, domain, subsystem.contexts[domain], cluster, 2)
            claim = "; ".join(wording.shorten(claim, 200) for claim in claims[:2])
            lines.append(f"- {claim} ({members})" if findings.is_named(domain) else f"- {claim}")
    return lines


def _footer(findings: Findings) -> str:
    return f"{effort(findings.stored.fit)}. {agreement(findings)}"
