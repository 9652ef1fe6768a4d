"""A map of the tables and their keys. Arrows run to the right, from a key to what it names."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hirmdb.report import wording
from hirmdb.report.findings import Findings

WIDTH, HEAD, LINE = 176, 42, 17  # pixels: of a box, of its heading, and of a key in it

_ACROSS, _DOWN = 54, 20  # between boxes
_MOST_TABLES, _MOST_KEYS, _LONGEST = 60, 12, 23


@dataclass(eq=False)
class Box:
    name: str
    size: str
    keys: list[tuple[str, "Box | None"]] = field(default_factory=list)  # and what each points at
    is_table: bool = True
    layer: int = 0
    x: float = 0
    y: float = 0

    @property
    def height(self) -> int:
        return HEAD + LINE * len(self.keys) + 4


class Map(NamedTuple):
    boxes: list[Box]
    arrows: list[str]  # SVG paths
    width: float
    height: float


def draw(findings: Findings) -> Map:
    boxes = _boxes(findings)
    _place(boxes)
    arrows = [
        _arrow(box, line, target)
        for box in boxes
        for line, (_, target) in enumerate(box.keys)
        if target
    ]
    width = max(box.x for box in boxes) + WIDTH + _ACROSS / 2
    return Map(boxes, arrows, width, max(box.y + box.height for box in boxes))


def _boxes(findings: Findings) -> list[Box]:
    """One for each table, and one for each kind of entity that has no table of its own."""
    catalog, sizes = findings.catalog, findings.system.sizes
    boxes, homes = [], dict[int, Box]()
    for number, source in enumerate(catalog.sources[:_MOST_TABLES]):
        own = [findings.system.relations[r].cells for r in catalog.relations_of(number)]
        rows = sizes[source.domains[0]] if len(source.domains) == 1 else max(own, default=0)
        size = f"{wording.count(rows, 'row')}, {wording.count(len(source.columns), 'column')}"
        if source.relation_column:
            size = f"{wording.count(sum(own), 'cell')}, {wording.count(len(own), 'relation')}"
        boxes.append(Box(wording.shorten(source.name, _LONGEST - 3), size))
        if len(source.domains) == 1:
            homes.setdefault(source.domains[0], boxes[-1])
    for number, (source, box) in enumerate(zip(catalog.sources, list(boxes), strict=False)):
        keys = [*zip(source.key, source.domains, strict=False)]
        infos = [catalog.relations[r] for r in catalog.relations_of(number)]
        foreign = [
            (info.short_name, info.domains[-1])
            for info in infos
            if info.kind.refers and not catalog.is_key(info)
        ]
        for place, (column, domain) in enumerate([*keys, *foreign][:_MOST_KEYS]):
            if domain not in homes:
                name = wording.shorten(catalog.domains[domain].name, _LONGEST - 3)
                homes[domain] = Box(name, wording.count(sizes[domain], "value"), is_table=False)
                boxes.append(homes[domain])
            is_key = place < len(keys)
            target = None if is_key and homes[domain] is box else homes[domain]
            box.keys.append((wording.shorten(column, _LONGEST - 6) + " (key)" * is_key, target))
    return boxes


def _place(boxes: list[Box]) -> None:
    """Each goes to the right of all that point at it, and as level with them as there is room."""

    def push(box: Box, path: list[Box]) -> None:
        for _, target in box.keys:
            if target and target not in path and target.layer <= box.layer:
                target.layer = box.layer + 1
                push(target, [*path, target])

    for box in boxes:
        push(box, [box])
    layers = sorted({box.layer for box in boxes})
    for column, layer in enumerate(layers):
        inside, bottom = [box for box in boxes if box.layer == layer], 0.0
        wanted = {}
        for box in inside:
            ends = [
                other.y + LINE * line
                for other in boxes
                for line, (_, target) in enumerate(other.keys)
                if target is box and other.layer < layer
            ]
            wanted[box] = sum(ends) / max(len(ends), 1)
        for box in sorted(inside, key=wanted.__getitem__):
            box.x, box.y = column * (WIDTH + _ACROSS), max(bottom, wanted[box] - HEAD)
            bottom = box.y + box.height + _DOWN


def _arrow(box: Box, line: int, target: Box) -> str:
    x, y = box.x + WIDTH, box.y + HEAD + LINE * (line + 0.5)
    end_x, end_y = target.x, target.y + HEAD / 2
    bend = -_ACROSS / 2
    if target.x <= box.x:  # back to its own table, or round a circle
        end_x, bend = target.x + WIDTH, _ACROSS / 2
    return f"M{x},{y} C{x + _ACROSS / 2},{y} {end_x + bend},{end_y} {end_x},{end_y}"
