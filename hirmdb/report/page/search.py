"""What the page needs in order to find an entity and its NEIGHBOURS, within a size."""

import base64
import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from hirmdb.core.insight.stored import Places, spread
from hirmdb.report.findings import Findings
from hirmdb.report.page.mentions import Rows

_BUDGET = 3_500_000  # characters
_COORDINATES = 48
_STEP = 0.001  # to which they are rounded
_MOST_DESCRIBED = 5000  # entities of a domain that come with the contents of their rows
_LONGEST_NAME = 200


def index(findings: Findings) -> list[dict[str, Any]]:
    """An entry per domain. A large one gives up coordinates first, and entities after that."""
    sizes = findings.system.sizes
    domains = {domain for info in findings.catalog.relations for domain in info.subjects}
    entries, left = {}, _BUDGET
    for place, domain in enumerate(sorted(domains, key=sizes.__getitem__)):
        entries[domain] = _fitting(findings, domain, left // (len(domains) - place))
        left -= len(json.dumps(entries[domain]))
    return [entry for _, entry in sorted(entries.items())]


def _fitting(findings: Findings, domain: int, budget: int) -> dict[str, Any]:
    total = findings.system.sizes[domain]
    entities, described = min(total, budget), total <= _MOST_DESCRIBED
    most = int(np.clip(budget // (4 * total), 2, _COORDINATES))
    points = findings.beliefs.points(domain, None, most)
    steps = np.round(points / _STEP).clip(-(2**15), 2**15 - 1).astype("<i2")
    while True:
        chosen = spread(total, entities)
        entry = {
            "domain": findings.noun(domain),
            "total": total,
            "entities": entities,
            "step": _STEP,
            "texts": _texts(findings, domain, chosen, described),
            "points": _pack(steps[chosen].tobytes()),
        }
        excess = len(json.dumps(entry)) / budget
        if excess <= 1 or entities == 1:
            return entry
        if not described:
            entities = max(1, int(entities / excess * 0.95))
        described = False


def _texts(findings: Findings, domain: int, chosen: Places, described: bool) -> str:
    """The entities' names, their keys if those are something else, and the contents of rows."""
    names = [name[:_LONGEST_NAME] for name in findings.called(domain, chosen)]
    info = findings.catalog.domains[domain]
    keyed = info.names and info.fingerprints is None
    keys = replace(info, names=None).called(chosen.tolist()) if keyed else []
    details = Rows(findings).contents(domain, chosen) if described else []
    texts = json.dumps([names, keys, details], ensure_ascii=False, separators=(",", ":"))
    return _pack(texts.encode())


def _pack(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
