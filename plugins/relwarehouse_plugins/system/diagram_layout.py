"""Lays out a block diagram, with series running from left to right and redundant branches from top to bottom."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from relwarehouse.plugin import counted
from relwarehouse_plugins.system.blocks import Block

# Lengths are in boxes.
_ROW_WIDTH = 6
_MARGIN = 0.15  # for the connecting lines on each side of a redundant block or a row
_MOST_BOXES = 24  # in the product's main series; the most reliable parts beyond this share one box

Point = tuple[float, float]


@dataclass
class Layout:
    """Boxes and connecting lines. The path enters at (0, 0) and leaves at (width, 0), and y runs downwards."""

    width: float = 0
    height: float = 1
    boxes: list[tuple[str, float, float]] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)

    def add(self, other: "Layout", left: float, top: float) -> None:
        self.boxes += [(text, left + x, top + y) for text, x, y in other.boxes]
        self.lines += [[(left + x, top + y) for x, y in line] for line in other.lines]
        self.width, self.height = max(self.width, left + other.width), max(self.height, top + other.height)


def lay_out(product: Block, reliability: Callable[[Block], float], label: Callable[[Block], str]) -> Layout:
    series = list(_flattened_series(product))
    merged = _parts_to_merge(series, reliability)
    layouts = [_block_layout(block, label) for block in series if block not in merged]
    if merged:
        layouts.append(_box(counted(len(merged), "more part")))
    return _wrapped_in_rows(layouts)


def _flattened_series(block: Block) -> Iterator[Block]:
    """The parts and redundant blocks that are in series, however deeply they are nested in subsystems."""
    if block.members and block.is_series:
        for member in block.members:
            yield from _flattened_series(member)
    else:
        yield block


def _parts_to_merge(series: Sequence[Block], reliability: Callable[[Block], float]) -> set[Block]:
    """The parts that share one box: all that never fail, and more of the most reliable if there are too many boxes."""
    parts = sorted((block for block in series if not block.members), key=lambda part: -reliability(part))
    count = max(len(series) - _MOST_BOXES + 1, sum(reliability(part) == 1 for part in parts))
    return set(parts[:count]) if count > 1 else set()


def _wrapped_in_rows(layouts: Sequence[Layout]) -> Layout:
    rows = [Layout()]
    for layout in layouts:
        if rows[-1].width and rows[-1].width + layout.width > _ROW_WIDTH + 0.5:
            rows.append(Layout())
        rows[-1].add(layout, rows[-1].width, 0)
    page, y = Layout(), 0.0
    for row in rows:
        page.add(row, 0, y)
        if row is not rows[-1]:
            # A line runs from the end of this row, back underneath it, to the start of the next.
            right, under, next_y = row.width + _MARGIN, y + row.height - 0.4, y + row.height + 0.2
            page.lines.append(
                [(row.width, y), (right, y), (right, under), (-_MARGIN, under), (-_MARGIN, next_y), (0, next_y)]
            )
            y = next_y
    return page


def _block_layout(block: Block, label: Callable[[Block], str]) -> Layout:
    if not block.members:
        return _box(label(block))
    members = [_block_layout(member, label) for member in block.members]
    if block.is_series:
        return _in_series(members)
    if block.needed == 1:
        return _in_parallel(members)
    return _in_series([_in_parallel(members), _box(f"{block.arrangement} needed")])


def _box(text: str) -> Layout:
    return Layout(1, 1, [(text, 0.5, 0)], [[(0, 0), (1, 0)]])


def _in_series(layouts: Sequence[Layout]) -> Layout:
    row = Layout()
    for layout in layouts:
        row.add(layout, row.width, 0)
    return row


def _in_parallel(branches: Sequence[Layout]) -> Layout:
    stack, width, y = Layout(), max(branch.width for branch in branches) + 2 * _MARGIN, 0.0
    left_rail, right_rail = _MARGIN / 2, width - _MARGIN / 2
    for branch in branches:
        stack.add(branch, _MARGIN, y)
        stack.lines.append([(0, 0), (left_rail, 0), (left_rail, y), (_MARGIN, y)])
        stack.lines.append([(_MARGIN + branch.width, y), (right_rail, y), (right_rail, 0), (width, 0)])
        y += branch.height
    stack.width = width
    return stack
