"""Which entries of a large matrix to show: the main ones, and the one that is fitted worst."""

import numpy as np

from vf2spice.core.arrays import RealArray, spread
from vf2spice.report.comparison import Comparison, Entry

_MOST_ENTRIES = 4
_SAMPLES_FOR_SIZE = 200


def main_entries(comparison: Comparison) -> list[Entry]:
    """Return all entries of a small matrix. Of a large one, return those an engineer asks for.

    These are the first port's reflection, its two strongest paths (the through and the main
    crosstalk), the worst reflection, and the worst entry of all.
    """
    outputs, inputs = comparison.model.shape
    if outputs * inputs <= _MOST_ENTRIES:
        every = [(row, column) for column in range(inputs) for row in range(outputs)]
        return [entry for entry in every if not _repeats_its_mirror(comparison, entry)]
    values = comparison.samples.values
    sizes = np.linalg.norm(values[spread(len(values), _SAMPLES_FOR_SIZE)], axis=0)
    errors = sizes if comparison.errors is None else comparison.errors.by_entry
    if comparison.model.ports:
        port = int(np.argmax(np.diagonal(errors)))
        paths = 1 + np.argsort(-sizes[1:, 0], kind="stable")[:2]
        chosen = [(0, 0), *((int(row), 0) for row in paths), (port, port)]
    else:
        chosen = ranked(sizes)[:_MOST_ENTRIES]
    worst = ranked(errors)[0]
    if worst[::-1] in chosen and _repeats_its_mirror(comparison, worst):
        return list(dict.fromkeys(chosen))
    return list(dict.fromkeys([*chosen, worst]))


def main_ports(comparison: Comparison) -> list[Entry]:
    """Return the diagonal, or of many ports the first and those that are fitted worst."""
    errors = comparison.errors
    worst_first = np.arange(comparison.model.ports)
    if errors is not None:
        worst_first = np.argsort(-np.diagonal(errors.by_entry), kind="stable")
    ports = list(dict.fromkeys([0, *map(int, worst_first)]))[:_MOST_ENTRIES]
    return [(port, port) for port in sorted(ports)]


def ranked(matrix: RealArray) -> list[Entry]:
    """Return the entries from the largest down; of two equal ones, S21 before S12."""
    columns, rows = np.unravel_index(np.argsort(-matrix.T, None, "stable"), matrix.T.shape)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _repeats_its_mirror(comparison: Comparison, entry: Entry) -> bool:
    """Whether this is S12, and both the model and the data have the same in S21."""
    row, column = entry
    if row >= column or not comparison.model.is_reciprocal:
        return False
    values = comparison.samples.values
    return bool(np.allclose(values[:, row, column], values[:, column, row], rtol=1e-4, atol=0))
