"""The probability that each pair of entities shares a cluster."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hirmdb.core.insight.stored import spread
from hirmdb.report import strength
from hirmdb.report.findings import Findings
from hirmdb.report.plots import matrix

_MOST = 360


def draw(
    figure: Figure,
    findings: Findings,
    domain: int,
    context: int | None,
    entities: Sequence[int] | None = None,
) -> None:
    """Without a context, the frames are the clusters of the domain's largest subsystem."""
    largest = next(each for each in findings.subsystems if domain in each.contexts)
    labels, _ = findings.clusters(domain, largest.contexts[domain] if context is None else context)
    wanted = np.arange(len(labels)) if entities is None else np.unique(entities)
    shown = wanted[np.argsort(labels[wanted], kind="stable")][spread(len(wanted), _MOST)]
    shown = shown.astype(np.int32)
    first, second = np.triu_indices(len(shown))
    shares = np.empty((len(shown), len(shown)))
    shares[first, second] = shares[second, first] = findings.posterior.similarity(
        domain, shown[first], shown[second], context
    )
    order = strength.into_blocks(shares, labels[shown])
    shown = shown[order]
    ruler = matrix.cluster_ruler(
        "", labels[shown], findings.called(domain, shown).__getitem__, labels
    )
    respect = (
        "over all relations" if context is None else f"in the context of {findings.name(context)}"
    )
    note = "The probability that two entities share a cluster"
    if len(shown) < len(wanted):
        note += f", for {len(shown)} of {len(wanted):,}"
    title = f"Similarity of {findings.noun(domain)} {respect}"
    matrix.draw_affinities(figure, shares[np.ix_(order, order)], ruler, title, note)
