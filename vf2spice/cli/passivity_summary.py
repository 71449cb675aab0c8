"""The lines of a summary that are about passivity."""

import math
from collections.abc import Iterator

from vf2spice.core.parameters import Kind
from vf2spice.passivity.check.verdict import PassivityVerdict, describe_worst

_METHODS = {
    "none": "not needed",
    "kyp": "KYP programme in cvxpy",
    "cvxpy": "iterated programme in cvxpy",
    "direct": "iterated programme, direct solver",
    "fallback": "uniform loss, as the optimiser stalled",
}


def verdict_rows(verdict: PassivityVerdict, kind: Kind) -> Iterator[tuple[str, str]]:
    """Yield the verdict, and how near the model comes to the limit."""
    yield "verdict", str(verdict)
    label = "largest gain" if kind == "s" else f"lowest Re {kind.upper()}"
    yield label, describe_worst(verdict.worst, verdict.worst_frequency)


def cost_rows(
    before: float, after: float, floor: float, method: str, remark: str = ""
) -> Iterator[tuple[str, str]]:
    """Yield the error before and after enforcement, and which part the data forces."""
    yield "rms error", f"{after:.3e} (before passivity {before:.3e}){remark}"
    if floor > 0.01 * after:
        ours = math.sqrt(max(after**2 - floor**2, 0))
        yield "", f"{floor:.2e} is forced by the data's own gain; we add {ours:.2e} in quadrature"
    yield "enforcement", _METHODS[method]
