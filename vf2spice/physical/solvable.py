"""What SPICE needs for an operating point: a DC path from each node, and no loop of inductors."""

from itertools import count

from vf2spice.analysis.resistors import Groups
from vf2spice.models.lumped import Element

# Too large and too small to change the response, and still within what simulators accept.
_PATH_OHMS, _LOOP_OHMS = 1e11, 1e-6


def solvable(elements: list[Element], ports: int) -> list[Element]:
    """Add a resistor across a capacitor of each floating node, and into each loop of inductors."""
    wired = [each for each in elements if each[0][0] != "K"]
    nodes = max(max(each[1:3]) for each in wired)
    reached = Groups(nodes, [(0, port) for port in range(1, ports + 1)])
    for _, first, second, _ in (each for each in wired if each[0][0] != "C"):
        reached.join(first, second)
    shorted, inner, paths, loops = Groups(nodes), count(nodes + 1), count(1), count(1)
    result: list[Element] = []
    for name, first, second, value in elements:
        if name[0] == "L" and not shorted.join(first, second):
            result.append((f"Rloop{next(loops)}", middle := next(inner), second, _LOOP_OHMS))
            second = middle
        result.append((name, first, second, value))
        if name[0] == "C" and reached.join(first, second):
            result.append((f"Rpath{next(paths)}", first, second, _PATH_OHMS))
    return result
