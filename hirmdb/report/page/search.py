"""What the page needs in order to find an entity and work out SIMILARITY, within a size."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from hirmdb.report import wording
from hirmdb.report.findings import Findings, Subsystem, spread
from hirmdb.report.page.mentions import Rows
from hirmdb.report.page.structure import MOST_SUBSYSTEMS

_BUDGET = 3_500_000  # characters
_MOST_LABELS = 12_000_000  # before compression
_MOST_SAMPLES = 128
_MOST_DESCRIBED = 5000  # entities of a domain that come with the contents of their rows
_LONGEST_NAME = 200


def index(findings: Findings) -> list[dict[str, Any]]:
    """An entry per domain. A large one gives up samples first, and entities only after that."""
    sizes = findings.system.sizes
    domains = sorted(
        {d for each in findings.subsystems for d in each.contexts}, key=sizes.__getitem__
    )
    entries, left = {}, _BUDGET
    for place, domain in enumerate(domains):
        entries[domain] = _fitting(findings, domain, left // (len(domains) - place))
        left -= len(json.dumps(entries[domain]))
    return [entry for _, entry in sorted(entries.items())]


def _fitting(findings: Findings, domain: int, budget: int) -> dict[str, Any]:
    subsystems = [each for each in findings.subsystems if domain in each.contexts][:MOST_SUBSYSTEMS]
    total = findings.system.sizes[domain]
    entities = min(total, budget)
    samples = int(np.clip(_MOST_LABELS // (entities * len(subsystems)), 1, _MOST_SAMPLES))
    samples = min(samples, len(findings.posterior.samples))
    described = total <= _MOST_DESCRIBED
    while True:
        chosen = spread(total, entities)
        entry = {
            "domain": findings.catalog.domains[domain].name,
            "total": total,
            "entities": entities,
            "samples": samples,
            "texts": _texts(findings, domain, chosen, described),
            "contexts": [_context(findings, each, domain, chosen, samples) for each in subsystems],
        }
        excess = len(json.dumps(entry)) / budget
        if excess <= 1 or entities == samples == 1:
            return entry
        if samples > 1:
            samples = max(1, int(samples / max(excess, 1.5)))
        elif described:
            described = False
        else:
            entities = max(1, int(entities / excess * 0.95))


def _texts(
    findings: Findings, domain: int, chosen: np.typing.NDArray[np.intp], described: bool
) -> str:
    names = [n[:_LONGEST_NAME] for n in wording.entities(findings.catalog.domains[domain], chosen)]
    rows = Rows(findings)
    details = [rows.contents(domain, entity) for entity in chosen] if described else []
    return _pack(json.dumps([names, details], ensure_ascii=False, separators=(",", ":")).encode())


def _context(
    findings: Findings,
    subsystem: Subsystem,
    domain: int,
    chosen: np.typing.NDArray[np.intp],
    samples: int,
) -> dict[str, Any]:
    """`labels` is (entity, 1 + sample): its cluster in the summary, and then in each sample."""
    context = subsystem.contexts[domain]
    partitions = [findings.clusters(domain, context).labels] + [
        sample.partitions[int(sample.subsystems[context]), domain].clusters
        for sample in findings.samples(samples)
    ]
    labels = np.stack([clusters[chosen] for clusters in partitions], axis=1)
    narrowest = np.min_scalar_type(labels.max()).newbyteorder("<")
    names = [wording.shorten(findings.name(r), 40) for r in subsystem.relations[:3]]
    return {
        "subsystem": subsystem.number,
        "relations": wording.listing(names, len(subsystem.relations)),
        "width": narrowest.itemsize,
        "labels": _pack(labels.astype(narrowest).tobytes()),
    }


def _pack(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
