"""The scorers of a group's samples, kept ready: making them costs more than asking of one row."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hirmdb._ext.membership import Panel
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.posterior.evidence import Evidence
from hirmdb.core.posterior.view import View

_MOST_BYTES = 64 << 20  # of views, which a panel keeps from being evicted


class _Panels:
    """Those of one group and subsystem that no thread is using."""

    def __init__(self, columns: Columns, samples: list[int], subsystem: int) -> None:
        self.views: list[View] = []
        self.spare: list[Panel] = []
        self.nbytes = 0
        for sample in samples:
            self.views.append(view := View.of(columns, sample, subsystem))
            self.nbytes += view.nbytes
            if self.nbytes > _MOST_BYTES or not view.is_tabulated:
                self.views, self.nbytes = [], 0
                break


@contextmanager
def borrowed(
    columns: Columns, samples: list[int], subsystem: int, evidence: Evidence
) -> Iterator[Panel | None]:
    """None where a sample's scorer has to be made for the very rows that it scores."""
    key = "panels", tuple(samples), subsystem, columns.domain
    if evidence.features or len(samples) == 1:
        yield None
        return
    panels = columns.ensemble.cache.get(key, lambda: _Panels(columns, samples, subsystem))
    if not panels.views:
        yield None
        return
    try:
        panel = panels.spare.pop()
    except IndexError:
        panel = Panel([view.scorer(evidence, np.empty(0, np.int32)) for view in panels.views])
    yield panel
    panels.spare.append(panel)
