"""A lumped model drawn as a schematic: one row for each branch between two named nodes."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import schemdraw
from schemdraw import elements as symbols

from vf2spice.core.units import engineering
from vf2spice.models.lumped import Element, LumpedModel

_WIDTH, _HEIGHT, _LEAD = 2.6, 1.7, 0.4
_SYMBOLS = {"R": symbols.Resistor, "L": symbols.Inductor, "C": symbols.Capacitor}
_UNITS = {"R": "Ω", "L": "H", "C": "F"}


class _Block(NamedTuple):
    """An element, or blocks in series or in parallel, from one node to another."""

    first: int
    second: int
    content: "Element | list[_Block]"
    in_series: bool = False

    @property
    def size(self) -> tuple[float, float]:
        if not isinstance(self.content, list):
            return _WIDTH, _HEIGHT
        widths, heights = zip(*(block.size for block in self.content), strict=True)
        if self.in_series:
            return sum(widths), max(heights)
        return max(widths) + 2 * _LEAD, sum(heights)

    def from_node(self, node: int) -> "_Block":
        """Return the block turned so that it starts at this node."""
        if node == self.first:
            return self
        content = self.content
        if isinstance(content, list):
            content = [
                each.from_node(each.second) for each in content[:: -1 if self.in_series else 1]
            ]
        return _Block(self.second, self.first, content, self.in_series)

    def parts(self, in_series: bool) -> list["_Block"]:
        is_alike = isinstance(self.content, list) and self.in_series == in_series
        return self.content if is_alike else [self]  # type: ignore[return-value]


def schematic_svg(model: LumpedModel, pins: tuple[str, ...]) -> bytes:
    """Draw the circuit. ``pins`` names each port's node."""
    couplings = [each for each in model.elements if each[0][0] == "K"]
    dotted = {name for each in couplings for name in each[1:3]}
    drawing, top = schemdraw.Drawing(canvas="svg", show=False, fontsize=11), 0.0
    for block in _branches(model):
        right = block.size[0]
        _draw(drawing, block, 0, top, dotted)
        for node, x, side in ((block.first, 0.0, "left"), (block.second, right, "right")):
            name = pins[node - 1] if node <= model.ports else f"node {node - model.ports}"
            end = (
                symbols.Dot(open=node <= model.ports).label(name, side)
                if node
                else symbols.Ground()
            )
            drawing.add(end.right().at((x, top)))
        top -= block.size[1] + _LEAD
    for name, first, second, value in couplings:
        words = f"{name} = {value:.6g}\n{first}, {second}"
        drawing.add(symbols.Label().at((_WIDTH, top + 1)).label(words))
    return bytes(drawing.get_imagedata("svg"))


def _branches(model: LumpedModel) -> list[_Block]:
    """Join what lies in series or in parallel, for as long as anything does."""
    blocks = [_Block(each[1], each[2], each) for each in model.elements if each[0][0] != "K"]
    while pair := _joined(blocks, model.ports):
        i, j, both = pair
        blocks[i] = both
        del blocks[j]
    return [each.from_node(min(filter(None, each[:2]))) for each in blocks]


def _joined(blocks: list[_Block], ports: int) -> tuple[int, int, _Block] | None:
    degrees = Counter(node for block in blocks for node in block[:2])
    for (i, a), (j, b) in combinations(enumerate(blocks), 2):
        shared = set(a[:2]) & set(b[:2])
        if len(shared) == 2:
            return i, j, _Block(*a[:2], a.parts(False) + b.from_node(a.first).parts(False))
        for node in (node for node in shared if node > ports and degrees[node] == 2):
            a, b = a.from_node(a.first + a.second - node), b.from_node(node)
            return i, j, _Block(a.first, b.second, a.parts(True) + b.parts(True), True)
    return None


def _draw(drawing: schemdraw.Drawing, block: _Block, x: float, y: float, dotted: set[str]) -> None:
    def wire(start: tuple[float, float], end: tuple[float, float]) -> None:
        drawing.add(symbols.Line().at(start).to(end))

    right = x + block.size[0]
    if not isinstance(block.content, list):
        name, first, _, value = block.content
        symbol = _SYMBOLS[name[0]]().at((x, y)).to((right, y))
        drawing.add(symbol.label(f"{name}\n{engineering(value, _UNITS[name[0]])}"))
        if name in dotted:
            at = x + _LEAD if first == block.first else right - _LEAD
            drawing.add(symbols.Dot(radius=0.1).at((at, y - 0.3)))
    elif block.in_series:
        for part in block.content:
            _draw(drawing, part, x, y, dotted)
            x += part.size[0]
    else:
        level = y
        for part in block.content:
            _draw(drawing, part, x + _LEAD, level, dotted)
            wire((x + _LEAD + part.size[0], level), (right - _LEAD, level))
            lowest, level = level, level - part.size[1]
        for end, rail in ((x, x + _LEAD), (right, right - _LEAD)):
            wire((end, y), (rail, y))
            wire((rail, y), (rail, lowest))
