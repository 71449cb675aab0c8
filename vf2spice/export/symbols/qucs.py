"""A Qucs-S symbol (.sym), for its "SPICE library device". The format has no place for a model."""

from vf2spice.export.symbols.block import Block

_PITCH = 30
_GRID = 10
_LEAD = 20
_LETTER_WIDTH = 7
_PEN = "#000080 2 1"


def qucs_text(block: Block) -> str:
    """Draw the box. Each pin has the number of its place in the subcircuit's line."""
    half_width = _GRID * (2 + block.letters * _LETTER_WIDTH // _GRID)
    top, height = -2 * _GRID, (block.rows - 1) * _PITCH + 4 * _GRID
    items = [
        *(f"Line {-half_width} {y} {2 * half_width} 0 {_PEN}" for y in (top, top + height)),
        *(f"Line {x} {top} 0 {height} {_PEN}" for x in (-half_width, half_width)),
        _text(-half_width, top - 2 * _GRID, block.name),
    ]
    for pin in block.placed():
        edge, y, is_right = pin.side * half_width, pin.row * _PITCH, pin.side > 0
        items += [
            f"Line {edge} {y} {pin.side * _LEAD} 0 {_PEN}",
            f".PortSym {edge + pin.side * _LEAD} {y} {pin.number} {180 * is_right}",
            _text(edge - pin.side * 5 - is_right * _LETTER_WIDTH * len(pin.name), y - 8, pin.name),
        ]
    items.append(f".ID {-half_width} {top + height + 4} X")
    drawing = "".join(f"<{item}>\n" for item in items)
    return f"<Qucs Schematic 24.3.0>\n<Symbol>\n{drawing}</Symbol>\n"


def _text(x: int, y: int, words: str) -> str:
    return f'Text {x} {y} 8 #000000 0 "{words}"'
