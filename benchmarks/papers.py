"""Print our figures beside the five papers', as a Markdown table.

    python benchmarks/papers.py [ADMITTANCE_FILE ...]

Files that are named are fitted as Y, like the applications of the 1999 paper.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vf2spice.analysis.noise import estimate_noise
from vf2spice.api.fits import fit
from vf2spice.api.waveforms import fit_transient
from vf2spice.core.arrays import stacked
from vf2spice.core.metrics import rms
from vf2spice.models.basis import PoleSet
from vf2spice.models.interface import rms_error
from vf2spice.readers.response import read

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import paper_cases as cases

Rows = Iterator[tuple[str, str, float]]
CLASSIC = {"method": "classic", "proportional": True}
NOTES = """
The papers' test functions are evaluated at s = j f, with f in their tables' own "Hz". Their
measured data is not public, so three examples are stand-ins, whose figures compare with the
papers' in trend only: a six-pole reflection with noise of 1e-4 for the waveguide, an ideal
8th-order elliptic filter, and a cavity model of two planes for the power bus (order 111, 30 ns,
100 starting poles with the real part v x 3 GHz). The admittance files are examples from
Gustavsen's vector-fitting software, not the paper's own curves, and do not ship with vf2spice.

Where the figures differ:

- Poor starting poles, passes 1 and 2. The first pass solves equations that are singular to
  rounding, so its result depends on the solver. Ours is worse there, and at rounding by pass 3.
- Table 5. The noise is another random draw. The error is just under the noise in both.
- Table 8, orders 8 and 20. These equations are ill-conditioned too, and here ours does better.
- Tables I and III. The relapse with normal equations does not occur: the numerator is
  projected out by QR before anything is squared, and the best pass is kept in any case.
- Tables II and IV, merged. We get the paper's two values the other way round. Table II's
  matrix contains Table IV's, so its condition number cannot be the smaller one.
- Power bus. The orthonormal basis's lead depends on the record. After one pass at v = 0.05
  its rms error is about 200 times lower on 30 ns and 8 times on 50 ns. On 20 ns, which is too
  short to determine 100 poles, there is no lead.
"""


def vector_fitting() -> Rows:
    data = cases.resonant()
    for order, passes, paper in ((20, 1, "3.8e-12"), (20, 2, ""), (40, 1, "1.6e-12"), (40, 2, "")):
        result = fit(data, order=order, iterations=passes, start="linear", **CLASSIC)
        yield f"Table 1, order {order}, pass {passes}: rms", paper, result.rms
    model = fit(data, order=20, iterations=1, start="linear", **CLASSIC).model
    nearest = [np.argmin(np.abs(model.poles - pole)) for pole in cases.RESONANT]
    residues = model.residues[nearest].ravel() - list(cases.RESONANT.values())
    poles = model.poles[nearest] - list(cases.RESONANT)
    yield "Table 3: largest pole error", "1e-7", np.abs(poles).max()
    yield "Table 3: largest residue error", "1e-7", np.abs(residues).max()
    yield "Table 3: error of d", "2e-12", abs(model.constant.item() - cases.RESONANT_D)
    yield "Table 3: error of h", "5e-18", abs(model.proportional.item() - cases.RESONANT_H)
    for name, start, published in (
        ("Table 4, real starting poles", "real-linear", ("7.1", "1.0e-11", "4.2e-13")),
        ("Starting poles below 20 kHz", cases.pairs_up_to(2e4, 10), ("9.2", "3.5e-10", "")),
    ):
        for passes, paper in enumerate(published, 1):
            result = fit(data, order=20, iterations=passes, start=start, **CLASSIC)
            yield f"{name}, pass {passes}: rms", paper, result.rms
    noisy = cases.resonant(10)
    yield "Table 5: rms of the noise", "5.3", rms(noisy.values - data.values)
    result = fit(noisy, order=20, iterations=4, start="linear", **CLASSIC)
    yield "Table 5, pass 4: rms", "5.0", result.rms
    for order, paper in {2: "5.1e-2", 4: "7.1e-4", 6: "3.1e-5", 8: "6.2e-6", 20: "5.9e-11"}.items():
        result = fit(cases.smooth(), order=order, iterations=1, start="real-linear", **CLASSIC)
        yield f"Table 8, order {order}: rms", paper, result.rms


def explicit_weights() -> Rows:
    data, start = cases.resonant(1), cases.pairs_up_to(1e5, 7)[1:]
    moved, weighted = (
        fit(data, start=start, iterations=3, method=method)
        for method in ("classic", "sanathanan-koerner")
    )
    apart = cases.pole_error(weighted.model.poles, moved.model.poles)
    yield "Pass 3: relative distance of its poles from relocation's", "0 (proof)", apart
    yield "Order 12, Levi's estimator: rms", "", fit(data, start=start, method="levi").rms
    yield "Order 12, pass 3: rms", "", weighted.rms


def repeated_poles() -> Rows:
    data = cases.triple()
    options = {"order": 18, "start": "linear", "iterations": 5, "method": "classic"}
    for solver, merge, paper in (
        ("qr", False, "3.4e-13"),
        ("normal", False, "6.3e-5"),
        ("normal", True, "2.0e-10"),
    ):
        last = fit(data, solver=solver, repeated_poles=merge, **options).history[-1].error
        poles = "merged" if merge else "simple"
        yield f"Tables I and III, {poles} poles, solver {solver}, pass 5: rms", paper, last
    yield "`--order 18 --repeated-poles`: rms", "", fit(data, order=18, repeated_poles=True).rms
    exact = fit(data, start=cases.split_triples(0), iterations=0)
    yield "Table V, exact poles: rms", "1.0e-18", exact.rms
    for table, relocating, published in (
        ("II", True, {10: "7.2e4", 1: "7.2e6", 0.1: "7.2e8", 0.01: "7.2e10", 0: "6.8"}),
        ("IV", False, {10: "4.4e3", 1: "4.4e5", 0.1: "4.4e7", 0.01: "4.4e9", 0: "1.6e2"}),
    ):
        for distance, paper in published.items():
            poles = PoleSet(*np.unique(cases.split_triples(distance), return_counts=True))
            A = poles.functions(1j * cases.TURN * data.frequencies)
            A = stacked(np.hstack([A, -data.values[:, 0] * A]) if relocating else A)
            name = f"distance {distance}" if distance else "merged"
            condition = np.linalg.cond(A / np.linalg.norm(A, axis=0))
            yield f"Table {table}, {name}: condition number", paper, condition


def least_absolute() -> Rows:
    clean, _ = cases.waveguide(outliers=False)
    for outliers, published in ((True, ("degraded", "accurate")), (False, ("comparable",) * 2)):
        data, _ = cases.waveguide(outliers=outliers, noise=1e-4)
        for norm, paper in zip(("l2", "l1"), published, strict=True):
            error = rms_error(fit(data, order=6, norm=norm).model, clean)
            name = f"{'Three' if outliers else 'No'} outliers, {norm.upper()}"
            yield f"{name}: rms from the clean response", paper, error


def time_domain() -> Rows:
    time, f = np.arange(3000) * 1e-11, np.linspace(0, 3e9, 300)
    spectrum = cases.transfer(f, cases.frequency_response(cases.elliptic(), f))
    options = {"order": 8, "basis": "orthonormal"}
    in_time = fit_transient(cases.pulse_record(cases.elliptic(), time), **options).model
    apart = cases.pole_error(in_time.poles, fit(spectrum, **options).model.poles)
    yield "Elliptic filter: relative distance of time and frequency poles", "same in a plot", apart
    bus = cases.power_bus()
    record = cases.pulse_record(bus, time)
    for v, passes, published in (
        (0.01, 1, ("3.0e-3", "3.0e-3")),
        (0.05, 1, ("1.2e-2", "3.2e-3")),
        (0.05, 5, ("9e-4", "8e-4")),
    ):
        for basis, paper in zip(("fractions", "orthonormal"), published, strict=True):
            start = cases.evenly_damped(v)
            model = fit_transient(
                record, start=start, iterations=passes, basis=basis, initial="zero"
            ).model
            paired, residues = model.poles.imag > 0, model.residues.ravel()
            system = model.poles, residues * (1 + paired), model.constant.item()
            output = cases.pulse_response(*system, time)
            error = np.abs(output - record[1][:, 1]).max()
            yield f"Power bus, v = {v}, {basis}, pass {passes}: largest error", paper, error


def applications(paths: list[str]) -> Rows:
    for path in paths:
        data = read(path).to("y")
        result, size = fit(data, parameter="y"), rms(data.values)
        yield f"{Path(path).name}, order {result.model.order}: relative rms", "", result.rms / size
        noise = estimate_noise(data)
        if noise < result.rms < 10 * noise:
            yield "Its estimated noise, relative", "", noise / size
            closer = fit(data, parameter="y", tol=noise)
            yield f"With that as `--tol`, order {closer.model.order}", "", closer.rms / size


def main() -> None:
    print("| Figure | Paper | vf2spice |\n|---|---|---|")
    for title, rows in {
        "Vector fitting (1999)": vector_fitting(),
        "Admittance files, as Y": applications(sys.argv[1:]),
        "Sanathanan-Koerner iteration (2006)": explicit_weights(),
        "Repeated poles (2007)": repeated_poles(),
        "L1 norm, on a stand-in": least_absolute(),
        "Time domain (2012), on stand-ins": time_domain(),
    }.items():
        for number, (name, paper, ours) in enumerate(rows):
            if number == 0:
                print(f"| **{title}** | | |")
            figure = f"{ours:.2g}" if 1 <= ours < 99 else f"{ours:.1e}"
            figure = re.sub(r"e\+?(-?)0?", r"e\1", figure)
            print(f"| {name} | {paper} | {figure} |")
    print(NOTES)


if __name__ == "__main__":
    main()
