"""One HTML file that tells what a model found. It needs nothing but a browser."""

import base64
import hashlib
import os
import re
from importlib import resources
from pathlib import Path

import jinja2
import numpy as np
from markupsafe import Markup

from hirmdb.base.version import VERSION
from hirmdb.core.insight.agreement import diagnose
from hirmdb.core.insight.stored import spread
from hirmdb.core.system import Fit
from hirmdb.files.atomic import check_writable, replacing
from hirmdb.report import summary, wording
from hirmdb.report.findings import Findings
from hirmdb.report.page import (
    columns,
    drawing,
    gaps,
    rules,
    search,
    structure,
    suspects,
    tables,
    ties,
)

_MOST_CHAINS = 32  # that are drawn


def write(findings: Findings, path: str | os.PathLike[str] | None) -> Path:
    target = Path(path or re.sub(r"[^\w-]", "_", findings.stored.name) + ".html").expanduser()
    check_writable(target)
    page = _render(findings).encode()
    with replacing(target) as file:
        file.write(page)
    return target


def _render(findings: Findings) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=wording.count,
        listing=wording.listing,
        percent=wording.percent,
        shorten=wording.shorten,
        thousands="{:,}".format,
        digest=_digest,
    )
    catalog = findings.catalog
    return environment.get_template("report.html").render(
        style=Markup(_asset("report.css")),
        script=Markup(_asset("report.js")),
        version=VERSION,
        name=findings.stored.name,
        headline=summary.headline(findings),
        catalog=catalog,
        missing=sum(relation.missing for relation in catalog.relations),
        map=tables.draw(findings),
        box=tables,
        ties=ties.describe(findings),
        columns=columns.describe(findings),
        most_columns=columns.SHOWN,
        patterns=gaps.patterns(findings),
        rules=rules.describe(findings),
        suspects=suspects.find(findings),
        structure=structure.describe(findings),
        index=search.index(findings),
        effort=summary.effort(findings.stored.fit),
        agreement=summary.agreement(findings),
        diagnoses=diagnose(findings.stored.fit, findings.agreement),
        traces=_traces(findings.stored.fit),
    )


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    """How a content security policy names the one script or style sheet that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _traces(fit: Fit) -> list[str]:
    """A line per chain, 600 by 120. The climb of the first sweeps is cut off below."""
    kept = np.concatenate([t.log_score[min(t.burn_in, len(t.log_score) - 1) :] for t in fit.traces])
    top, span = kept.max(), 2 * float(np.ptp(kept)) or 1.0
    sweeps = max(len(trace.log_score) for trace in fit.traces)
    return [
        drawing.points(
            at * 600 / max(sweeps - 1, 1), ((top - scores[at]) / span).clip(-1, 2) * 110 + 10
        )
        for scores in (trace.log_score for trace in fit.traces[:_MOST_CHAINS])
        for at in [spread(len(scores), 200)]
    ]
