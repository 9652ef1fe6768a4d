"""One HTML file that tells what a model found. It needs nothing but a browser."""

import base64
import hashlib
import io
import os
import re
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure
from PIL import Image

from hirmdb.base.version import VERSION
from hirmdb.core.sampler import diagnostics
from hirmdb.files.atomic import check_writable, replacing
from hirmdb.report import summary, wording
from hirmdb.report.findings import Findings
from hirmdb.report.page import gaps, search, structure, surprises
from hirmdb.report.plots import dependence, trace

_DPI = 160


def write(findings: Findings, path: str | os.PathLike[str] | None) -> Path:
    target = Path(path or re.sub(r"[^\w-]", "_", findings.stored.name) + ".html").expanduser()
    check_writable(target)
    page = _render(findings).encode()
    with replacing(target) as file:
        file.write(page)
    return target


def _render(findings: Findings) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        counted=wording.count,
        listing=wording.listing,
        percent=wording.percent,
        shorten=wording.shorten,
        thousands="{:,}".format,
        digest=_digest,
    )
    fit, catalog = findings.stored.fit, findings.catalog
    return environment.from_string(_asset("report.html")).render(
        style=Markup(_asset("report.css")),
        script=Markup(_asset("report.js")),
        version=VERSION,
        name=findings.stored.name,
        headline=summary.headline(findings),
        catalog=catalog,
        missing=sum(relation.missing for relation in catalog.relations),
        structure=structure.describe(findings),
        dependence_picture=len(catalog.relations) > 1 and _picture(dependence.draw, findings),
        surprises=surprises.find(findings),
        gaps=gaps.describe(findings),
        index=search.index(findings),
        effort=summary.effort(fit),
        agreement=summary.agreement(fit),
        diagnoses=diagnostics.diagnose(fit),
        trace_picture=_picture(trace.draw, findings),
    )


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    """How a content security policy names the one script or style sheet that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _picture(draw: Callable[[Figure, Findings], None], findings: Findings) -> dict[str, object]:
    drawn, packed = io.BytesIO(), io.BytesIO()
    with matplotlib.style.context("default"):
        figure = Figure()
        draw(figure, findings)
        figure.savefig(drawn, format="png", dpi=_DPI)
    Image.open(drawn).convert("RGB").quantize(dither=Image.Dither.NONE).save(packed, "png")
    width, height = (figure.get_size_inches() * 100).round().astype(int)
    return {"data": base64.b64encode(packed.getvalue()).decode(), "width": width, "height": height}
