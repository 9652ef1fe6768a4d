"""A matrix whose rows and columns are sorted into labelled groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from hirmdb.core.system import Floats, Ints
from hirmdb.report import wording
from hirmdb.report.plots import canvas
from hirmdb.report.plots.canvas import HEADING, PAD, PLAIN, SMALL, Page

Order = NDArray[np.intp]

FINEST = 600  # rows or columns of an image that each get a pixel
MOST_NAMED = 80  # past this many, the groups are labelled and not their members

_LONGEST_NAME = 32
_FINEST_PITCH, _WIDEST_PITCH, _USUAL_LENGTH = 0.105, 0.34, 4.6
_UNNAMED_LENGTH = 6.0
_NARROWEST_GROUP = 0.05  # that is still set off by a line
_TITLE_ROOM = 0.25
_MOST_SPELT = 13  # items whose probabilities are also written out


@dataclass(frozen=True)
class Ruler:
    """One side of a matrix. It is as many units long as it has items."""

    title: str
    groups: Ints  # (item), in the order shown
    name: Callable[[int], str]  # of the item in a place
    group_name: Callable[[int, int], str]  # of the group that begins in a place and has a size

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def named(self) -> bool:
        return len(self) <= MOST_NAMED

    @property
    def length(self) -> float:
        if not self.named:
            return _UNNAMED_LENGTH
        return float(np.clip(_USUAL_LENGTH / len(self), _FINEST_PITCH, _WIDEST_PITCH)) * len(self)

    @property
    def font_size(self) -> float:
        return min(9.0, self.length / len(self) * 72 * 0.86) if self.named else SMALL

    @cached_property
    def edges(self) -> Order:
        """Where each group begins, and where the last one ends."""
        return np.concatenate([[0], np.flatnonzero(np.diff(self.groups)) + 1, [len(self)]])

    @cached_property
    def boundaries(self) -> Order:
        """The inner edges, but for those between groups too narrow to see."""
        wide = np.diff(self.edges) * self.length / len(self) >= _NARROWEST_GROUP
        return self.edges[1:-1][wide[:-1] | wide[1:]]

    @cached_property
    def ticks(self) -> dict[float, str]:
        """Where the groups' labels would overlap, the larger groups have theirs."""
        if self.named:
            names = wording.shorten_all([self.name(i) for i in range(len(self))], _LONGEST_NAME)
            return {place + 0.5: name for place, name in enumerate(names)}
        ticks: dict[float, str] = {}
        inches, sizes = self.length / len(self), np.diff(self.edges)
        for group in np.argsort(-sizes, kind="stable")[:MOST_NAMED]:
            start, size = int(self.edges[group]), int(sizes[group])
            room = min((abs(start + size / 2 - tick) for tick in ticks), default=np.inf) * inches
            if room >= SMALL / 72 * 1.25 and (size * inches >= _NARROWEST_GROUP or not ticks):
                ticks[start + size / 2] = self.group_name(start, size)
        return dict(sorted(ticks.items()))

    @property
    def margin(self) -> float:
        labels = canvas.width_of(self.ticks.values(), self.font_size)
        return PAD + labels + 0.05 + _TITLE_ROOM * bool(self.title)

    def label(self, axis: Axis, **style: Any) -> None:
        ticks = self.ticks
        axis.set_ticks(list(ticks), list(ticks.values()), size=self.font_size, **PLAIN, **style)
        axis.set_label_text(wording.shorten(self.title, 60), size=9, color=canvas.FAINT, **PLAIN)


def cluster_ruler(title: str, clusters: Ints, name: Callable[[int], str], every: Ints) -> Ruler:
    """`clusters` are those of the entities shown, and `every` those of all entities."""
    sizes = np.bincount(every)

    def group_name(start: int, _: int) -> str:
        return f"cluster {clusters[start]} ({sizes[clusters[start]]:,})"

    return Ruler(title, clusters, name, group_name)


def lay_out(
    figure: Figure, rows: Ruler, columns: Ruler, title: str, note: str, key: Sequence[str]
) -> tuple[Page, Axes]:
    width = rows.margin + columns.length + canvas.key_width(key)
    sheet = Page(figure, width, HEADING + max(rows.length + columns.margin, 1.8), title, note)
    axes = sheet.axes(rows.margin, HEADING, columns.length, rows.length)
    rows.label(axes.yaxis)
    columns.label(axes.xaxis, rotation=90)
    return sheet, axes


def paint(axes: Axes, values: Floats, rows: Ruler, columns: Ruler, **colours: Any) -> AxesImage:
    """Stretch `values` over the rulers. NaN lets the pattern for missing cells show through."""
    if np.isnan(values).any():
        axes.add_patch(Rectangle((0, 0), len(columns), len(rows), zorder=-1, **canvas.MISSING))
    colours.setdefault("cmap", canvas.BLUES)
    image = axes.imshow(
        values,
        extent=(0, len(columns), len(rows), 0),
        origin="upper",
        aspect="auto",
        interpolation="nearest" if min(values.shape) <= FINEST else "antialiased",
        **colours,
    )
    if rows.named:
        axes.hlines(range(1, len(rows)), 0, len(columns), "white", lw=0.4)
    if columns.named:
        axes.vlines(range(1, len(columns)), 0, len(rows), "white", lw=0.4)
    return image


def divide(axes: Axes, columns: Ruler, rows: Ruler | None = None) -> None:
    """Lines between the groups, finer where there are many."""
    across, down = columns.boundaries, rows.boundaries if rows else ()
    style: dict[str, Any] = {"lw": 1.1 if max(len(across), len(down)) < 16 else 0.6}
    axes.vlines(across, 0, 1, canvas.BOUNDARY, transform=axes.get_xaxis_transform(), **style)
    axes.hlines(down, 0, 1, canvas.BOUNDARY, transform=axes.get_yaxis_transform(), **style)


def draw_affinities(figure: Figure, shares: Floats, ruler: Ruler, title: str, note: str) -> None:
    """A square of probabilities, with a frame around each group's block."""
    ticks = {0: "0", 0.5: "0.5", 1: "1"}
    sheet, axes = lay_out(figure, ruler, ruler, title, note, [])
    sheet.scale(axes, paint(axes, np.nan_to_num(shares), ruler, ruler, vmin=0, vmax=1), ticks)
    for (row, column), share in np.ndenumerate(shares if len(ruler) <= _MOST_SPELT else []):
        if row != column and not np.isnan(share):
            style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 7}
            colour = "white" if share > 0.6 else canvas.INK
            axes.text(column + 0.5, row + 0.5, f"{share:.2f}", color=colour, **style)
    for start, size in zip(ruler.edges, np.diff(ruler.edges), strict=False):
        if size * ruler.length / len(ruler) >= _NARROWEST_GROUP:
            frame = Rectangle((start, start), size, size, fill=False, ec=canvas.BOUNDARY, lw=1.3)
            axes.add_patch(frame).set(zorder=3, clip_on=False)
