"""What each chain did, sweep by sweep."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from hirmdb.core.sampler.diagnostics import Diagnosis, diagnose
from hirmdb.core.system import Fit
from hirmdb.report import summary
from hirmdb.report.findings import Findings
from hirmdb.report.plots import canvas
from hirmdb.report.plots.canvas import FAINT, HEADING, INK, LEVELS, Page

_PANELS = {
    "log_score": ("Log score", 1.9),
    "subsystems": ("Subsystems", 0.9),
    "clusters": ("Clusters", 0.9),
}
_LEFT, _WIDTH, _GAP, _FOOT = 0.95, 5.8, 0.4, 0.55
_BURN_IN = "#eef0f2"


def draw(figure: Figure, findings: Findings) -> None:
    fit = findings.stored.fit
    height = HEADING + sum(tall + _GAP for _, tall in _PANELS.values()) + _FOOT - 0.15
    title = f"The chains of {findings.stored.name}"
    note = f"{summary.effort(fit)}. Chains that agree overlap after the burn-in."
    sheet = Page(figure, _LEFT + _WIDTH + canvas.key_width(["chain 00"]), height, title, note)
    top, panels = HEADING - 0.15, []
    for diagnosis in diagnose(fit):
        if diagnosis.quantity in _PANELS:
            name, tall = _PANELS[diagnosis.quantity]
            panels.append(sheet.axes(_LEFT, top + _GAP, _WIDTH, tall))
            _panel(panels[-1], fit, diagnosis, name)
            top += tall + _GAP
    for axes in panels[:-1]:
        axes.tick_params(labelbottom=False)
    panels[-1].set_xlabel("sweep", size=9, color=FAINT)
    key: dict[str, Artist] = {
        f"chain {trace.chain}": Line2D([], [], color=LEVELS[place])
        for place, trace in enumerate(fit.traces if len(fit.traces) <= len(LEVELS) else ())
    }
    sheet.legend(panels[0], key | {"burn-in": Patch(facecolor=_BURN_IN)})


def _panel(axes: Axes, fit: Fit, diagnosis: Diagnosis, name: str) -> None:
    series = [np.asarray(getattr(trace, diagnosis.quantity), np.float64) for trace in fit.traces]
    sweeps = max(map(len, series))
    for place, values in enumerate(series):
        colour, marker = LEVELS[place % len(LEVELS)], "." if len(values) == 1 else ""
        axes.plot(np.arange(len(values)) + 1, values, color=colour, marker=marker, lw=1, alpha=0.85)
    axes.axvspan(
        0, max(trace.burn_in for trace in fit.traces) + 0.5, color=_BURN_IN, lw=0, zorder=0
    )
    axes.set_xlim(0.5, sweeps + 0.5)
    # The climb of the first sweeps would flatten all that comes after it.
    kept = np.concatenate(
        [v[min(t.burn_in, len(v) - 1) :] for v, t in zip(series, fit.traces, strict=True)]
    )
    room = max(float(np.ptp(kept)) * 0.25, 0.6)
    lowest = min(float(values.min(initial=np.inf)) for values in series)
    axes.set_ylim(max(kept.min() - 3 * room, lowest - room), kept.max() + room)
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(length=2.5)
    axes.set_title(name, loc="left", size=9.5, weight="bold", color=INK, pad=4)
    r_hat = "" if diagnosis.r_hat is None else f"R-hat {diagnosis.r_hat:.2f}: "
    axes.set_title(r_hat + diagnosis.verdict, loc="right", size=9, color=FAINT, pad=4)
