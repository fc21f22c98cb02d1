"""Lays out a block diagram: series from left to right, redundancy from top to bottom."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from relwarehouse.plugin import Diagram, counted
from relwarehouse_plugins.system.blocks import Block

_ROW_WIDTH = 6
_MOST_BOXES = 24  # of the product's own series; the parts that fail least share the last box
_RAIL = 0.15  # room on each side of a redundant block

Point = tuple[float, float]


@dataclass
class _Sketch:
    """It is entered at (0, 0) and left at (width, 0), and grows downwards."""

    width: float = 0
    height: float = 1
    boxes: list[tuple[str, float, float]] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)

    def add(self, other: "_Sketch", x: float, y: float) -> None:
        self.boxes += [(text, x + own_x, y + own_y) for text, own_x, own_y in other.boxes]
        self.lines += [[(x + own_x, y + own_y) for own_x, own_y in line] for line in other.lines]
        self.width, self.height = max(self.width, x + other.width), max(self.height, y + other.height)


def draw(
    title: str,
    product: Block,
    reliability: Callable[[Block], float],
    label: Callable[[Block], str],
    caption: str,
    rank: float,
) -> Diagram:
    chain = list(_chain(product))
    spare = sorted((block for block in chain if not block.members), key=lambda block: -reliability(block))
    hidden = max(len(chain) - _MOST_BOXES + 1, sum(reliability(block) == 1 for block in spare))
    merged = set(spare[:hidden]) if hidden > 1 else set()
    sketches = [_sketch(block, label) for block in chain if block not in merged]
    sketches += [_box(counted(len(merged), "more part"))] if merged else []
    rows = [_Sketch()]
    for sketch in sketches:
        if rows[-1].width and rows[-1].width + sketch.width > _ROW_WIDTH + 0.5:
            rows.append(_Sketch())
        rows[-1].add(sketch, rows[-1].width, 0)
    whole, y = _Sketch(), 0.0
    for row in rows:
        whole.add(row, 0, y)
        if row is not rows[-1]:
            right, turn, below = row.width + _RAIL, y + row.height - 0.4, y + row.height + 0.2
            whole.lines.append([(row.width, y), (right, y), (right, turn), (-_RAIL, turn), (-_RAIL, below), (0, below)])
            y = below
    return Diagram(title, whole.boxes, whole.lines, caption=caption, rank=rank)


def _chain(block: Block) -> Iterator[Block]:
    if block.members and block.is_series:
        for member in block.members:
            yield from _chain(member)
    else:
        yield block


def _box(text: str) -> _Sketch:
    return _Sketch(1, 1, [(text, 0.5, 0)], [[(0, 0), (1, 0)]])


def _row(sketches: Sequence[_Sketch]) -> _Sketch:
    row = _Sketch()
    for sketch in sketches:
        row.add(sketch, row.width, 0)
    return row


def _sketch(block: Block, label: Callable[[Block], str]) -> _Sketch:
    if not block.members:
        return _box(label(block))
    members = [_sketch(member, label) for member in block.members]
    if block.is_series:
        return _row(members)
    sketch, width, y = _Sketch(), max(member.width for member in members) + 2 * _RAIL, 0.0
    for member in members:
        sketch.add(member, _RAIL, y)
        sketch.lines.append([(0, 0), (_RAIL / 2, 0), (_RAIL / 2, y), (_RAIL, y)])
        sketch.lines.append([(_RAIL + member.width, y), (width - _RAIL / 2, y), (width - _RAIL / 2, 0), (width, 0)])
        y += member.height
    sketch.width = width
    return sketch if block.needed == 1 else _row([sketch, _box(f"{block.arrangement} needed")])
