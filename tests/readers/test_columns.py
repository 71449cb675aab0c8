"""One known part under the headings of analysers, vendors and people."""

import numpy as np
import pytest
from closeness import approx

from vf2spice.core.errors import InputError
from vf2spice.readers.response import read
from vf2spice.readers.tables.columns.minimum_phase import minimum_phase

F = np.geomspace(1e4, 1e9, 41)
W = 2 * np.pi * F
Z = 0.02 + 1j * W * 0.6e-9 + 1 / (1j * W * 1e-7)
Y, S, H = 1 / Z, (Z - 50) / (Z + 50), 1 / (1 + 1j * F / 1e6)
R, X, G, B, ONE = Z.real, Z.imag, Y.real, Y.imag, np.ones(len(F))
LS, CS, LP, CP, RP, D = X / W, -1 / (W * X), -1 / (W * B), B / W, 1 / G, R / abs(X)


def deg(values):
    return np.angle(values, deg=True)


def db(values):
    return 20 * np.log10(abs(values))


def table(folder, columns, digits=12, frequencies=F):
    """Write the columns after the frequency. A heading may repeat if they are a list of pairs."""
    pairs = [
        ("Frequency (Hz)", frequencies),
        *(columns.items() if type(columns) is dict else columns),
    ]
    headings, values = zip(*pairs, strict=True)
    rows = ["\t".join(f"{value:.{digits}g}" for value in row) for row in np.transpose(values)]
    (folder / "part.txt").write_text("\n".join(["\t".join(headings), *rows]), encoding="utf-8")
    return folder / "part.txt"


IMPEDANCES = [
    {"R (mΩ)": R * 1e3, "X (kΩ)": X / 1e3},
    {"R (m Ohm)": R * 1e3, "X [Megohm]": X / 1e6},
    {"r_mohm": R * 1e3, "x_milliohms": X * 1e3},
    {"Rs in micro-ohm": R * 1e6, "Xs, kOhm": X / 1e3},
    {"R m ohm": R * 1e3, "XOhm": X},
    {"R (mÎ©)": R * 1e3, "X (Î©)": X},
    {"|Z| (dBohm)": db(Z), "θ (°)": deg(Z)},
    {"Impedance (dB mOhm)": db(Z) + 60, "-Phase (rad)": -np.angle(Z)},
    {"Z (decibels)": db(Z), "Phase lag (deg)": -deg(Z)},
    {"Z": abs(Z), "phase": np.angle(Z)},
    {"Z'/ohm": R, "-Z''/ohm": -X},
    {"Ampl": ONE / 100, "Bias": 0 * ONE, "Z'(a)": R, "Z''(b)": X},
    {"Zreal": R, "Zimag": X, "Zsig": ONE, "Zmod": abs(Z), "Zphz": deg(Z)},
    {"Real (ohm)": R, "Imag": X},
    {"Magnitude (ohm)": abs(Z), "Phase": deg(Z), "Real": R, "Imaginary": X},
    {"Trace th (deg)": deg(Z), "Trace |Z| (Ohm)": abs(Z), "Trace Rs (Ohm)": R},
    {"Trace 1: Impedance: Magnitude (Ω)": abs(Z), "Trace 2: Impedance: Phase (°)": deg(Z)},
    {"Z[ohm]": abs(Z), "PHASE[deg]": deg(Z), "Vac[V]": abs(H), "Iac[A]": abs(H * Y)},
    {"|Z|(Ohm)-data": abs(Z), "theta-z(deg)-mem": 0 * F, "theta-z(deg)-data": deg(Z)},
    {"Ls (nH)": LS * 1e9, "Rs (mohm)": R * 1e3},
    {"Cs/µF": CS * 1e6, "D": D},
    {"Cs (uF)": CS * 1e6, "tan δ (%)": D * 100},
    {"L_s_uH": LS * 1e6, "Q": X / R},
    {"Cp (pF)": CP * 1e12, "Rp (kohm)": RP / 1e3},
    {"Lp(H)": LP, "Q": 1 / D},
    {"Parallel capacitance (nF)": CP * 1e9, "Dissipation factor": D},
    {"Rp": RP, "Xp": -1 / B},
    {"Capacitance (uF)": CS * 1e6, "ESR (ohm)": R},
    {"Impedance (ohm)": abs(Z), "ESR (mohm)": R * 1e3},
    {"|Z|": abs(Z), "ESR": R, "Capacitance (F)": abs(CS), "Inductance (H)": np.maximum(LS, 0)},
    {"R [ohm]": 50 * ONE, "L [nH]": 3 * ONE, "re(Z) [ohm]": R, "im(Z) [ohm]": X, "|Z|": abs(Z)},
    {"w [mm]": ONE, "mag(Z(1,1)) [kOhm]": abs(Z) / 1e3, "ang_deg(Z(1,1)) [deg]": deg(Z)},
    {"SWR": 2 * ONE, "S11 (dB)": db(S), "S11 (deg)": deg(S), "Rs": R, "Xs": X},
    {"R": R, "X": X, "Z/Z0 real": R / 50, "Z/Z0 imag": X / 50, "Temp (°C)": 25 + F / 1e9},
    {"|Z|": abs(Z), "Phase": deg(Z), "Gain (dB)": db(H), "phase": deg(H)},
]
OTHERS = [
    ("transfer", H, {"Amplitude (Vpp)": ONE / 5, "Gain (dB)": db(H), "Phase (°)": deg(H)}),
    ("transfer", H, {"Amplitude": ONE / 5, "Gain (dB)": db(H), "Phase (°)": deg(H)}),
    ("z", Z, {"Tr1 R": R, "Tr1 X": X, "Tr1 |Z|": abs(Z), "Tr2 R": R, "Tr2 X": X, "Tr2 Q": 1 / D}),
    ("y", Y, {"G (mS)": G * 1e3, "B (µS)": B * 1e6}),
    ("y", Y, {"|Y|/Ohm-1": abs(Y), "Phase(Y)/deg": deg(Y)}),
    ("y", Y, {"Admittance (millisiemens)": abs(Y) * 1e3, "Angle": deg(Y)}),
    ("z", Z, {"Cp (F)": CP, "G (S)": G}),
    ("s", S, {"Return Loss (dB)": -db(S), "Phase (deg)": deg(S)}),
    ("s", S, {"Return Loss (dB)": db(S), "Phase (deg)": deg(S)}),
    ("s", S, {"reTrc1_S11": S.real, "imTrc1_S11": S.imag}),
    ("s", S, {"S11 Log Mag(dB)": db(S), "S11 Phase(°)": deg(S), "Z0 (ohm)": 50 * ONE}),
    ("transfer", H, {"Attenuation (dB)": -db(H), "Phase shift (deg)": deg(H)}),
    ("transfer", H, {"Gain (mV/V)": abs(H) * 1e3, "-Phase": -deg(H)}),
    ("transfer", H, {"Gain (Vout/Vin)": abs(H), "Gain (dB)": db(H), "Phase (°)": deg(H)}),
    ("transfer", H, {"Re(H)": H.real, "Im(H)": H.imag}),
    ("transfer", H, {"vout_mv": abs(H) * 1e3, "phase_deg": deg(H)}),
    ("transfer", H, {"vdb(out)": db(H), "vp(out)": np.angle(H)}),
    ("transfer", H, {"X (mV)": H.real * 1e3, "Y (mV)": H.imag * 1e3}),
    ("transfer", H, {"Rload (ohm)": 50 * ONE, "Magnitude": abs(H), "Phase": deg(H)}),
    ("transfer", H, {"Ch 1 mag (dB)": 0 * F, "Ch 2 mag (dB)": db(H), "Ch 2 phase (*)": deg(H)}),
]


@pytest.mark.parametrize(
    ("kind", "expected", "columns"),
    [*(("z", Z, columns) for columns in IMPEDANCES), *OTHERS],
    ids=lambda value: ",".join(value) if type(value) is dict else "",
)
def test_headings_give_the_part(tmp_path, kind, expected, columns):
    data = read(table(tmp_path, columns))
    assert data.kind == kind
    assert data.values.ravel() == approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"R (MOHM)": R, "X (MOHM)": X}, "'MOHM' .* is not a unit"),
        ({"R (mÙ)": R, "X (mÙ)": X}, "is not a unit"),
        ({"Re(Z)/furlong": R, "Im(Z)/furlong": X}, "not a unit"),
        ({"Z' (ohm cm2)": R, "Z'' (ohm cm2)": X}, "not a unit"),
        ({"R (ohm/m)": R, "X (ohm/m)": X}, "not a unit"),
        ({"R_milli": R, "X_milli": X}, "not a unit"),
        ({"log |Z|": db(Z) / 20, "Phase": deg(Z)}, "'log'"),
        ({"Z (ohm) x1000": abs(Z), "Phase": deg(Z)}, "'x1000'"),
        ({"1/Z (ohm)": abs(Y), "Phase": deg(Z)}, "formula|no two"),
        ({"Magnitude (dBm)": db(H), "Phase": deg(H)}, "a level in dBm"),
        ({"Z (S)": abs(Z), "Phase": deg(Z)}, "does not fit its quantity"),
        ({"R": R * 1e3, "X (mohm)": X * 1e3}, "'R' needs a unit"),
        ({"Cs": CS * 1e9, "D": D}, "'Cs' needs a unit"),
        ({"Ls (H)": LS, "Rdc (ohm)": R}, "no two"),
        ({"Cp (F)": CP, "Rs (ohm)": R}, "no two"),
        ({"C (F)": CP, "R (ohm)": RP}, "series or of a parallel"),
        ({"Insertion loss": -db(H), "Phase": deg(H)}, "whether the loss is in decibels"),
        ({"Vin (V)": 2 * ONE, "Vout (V)": 2 * abs(H), "Phase": deg(H)}, "no two"),
        ({"R": R, "X": X, "|Z| (mohm)": abs(Z)}, "contradicts"),
        ({"R": R, "X": X, "-Phase": deg(Z)}, "contradicts"),
        ({"Z'": R, "Z''": -X}, "sign of .* does not fit the slope"),
        ({"|Z|": abs(Z), "ESR": R * 1e3}, "exceeds"),
        ({"A Z re": R, "A Z im": X, "B Z re": 2 * R, "B Z im": X}, "two measurements"),
    ],
    ids=lambda value: ",".join(value) if type(value) is dict else "",
)
def test_what_is_unclear_is_refused_without_a_harmful_hint(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(table(tmp_path, columns))
    assert 'columns="' not in str(refusal.value)


@pytest.mark.parametrize("names", ["f [Hz], -, Ls [nH], Rs [mohm]", "1,4=Rs (mohm),3=Ls (nH)"])
def test_the_user_names_the_columns(tmp_path, names):
    data = read(table(tmp_path, {"a": ONE, "b": LS * 1e9, "c": R * 1e3}), columns=names)
    assert data.values.ravel() == approx(Z)
    assert "as the series inductance in units of 1e-09 H" in data.columns


@pytest.mark.parametrize("names", ["f,R", "1,9", "1,2,2", "-,-,-"])
def test_names_that_do_not_fit_the_table_are_refused(tmp_path, names):
    with pytest.raises(InputError, match="`columns`"):
        read(table(tmp_path, {"R": R, "X": X}), columns=names)


def test_a_short_word_keeps_units_and_signs(tmp_path):
    path = table(tmp_path, {"first (mohm)": R * 1e3, "-second (kohm)": -X / 1e3})
    assert read(path, columns="ri", kind="z").values.ravel() == approx(Z)
    with pytest.raises(InputError, match="not a unit"):
        read(table(tmp_path, {"a (mO)": R, "b (mO)": X}), columns="ri")


def test_info_says_which_columns_were_used(tmp_path, cli):
    path = table(tmp_path, {"Z' (ohm)": R, "-Z'' (ohm)": -X, "|Z|": abs(Z), "cycle": ONE})
    shown = cli("info", path).stdout
    assert "as minus the imaginary part in ohm; checked against '|Z|'; not used: 'cycle'" in shown


def test_named_ports_make_a_matrix_and_one_path_can_be_completed(tmp_path):
    entries = {"in,in": S, "in,out": H / 2, "out,in": H, "out,out": -S}
    columns = {
        f"{p}(St({k})) []": getattr(v, n)
        for k, v in entries.items()
        for p, n in (("re", "real"), ("im", "imag"))
    }
    data = read(table(tmp_path, columns))
    assert (data.port_names, data.values[:, 1, 0]) == (("in", "out"), approx(H))
    path = table(
        tmp_path, [("S11 dB", db(S)), ("Phase", deg(S)), ("S21 dB", db(H)), ("Phase", deg(H))]
    )
    assert read(path, symmetric=True).values[:, 0, 1] == approx(H)


def test_the_minimum_phase_of_a_resonant_part_is_its_phase():
    f = np.geomspace(1e2, 1e11, 900)
    s = 2j * np.pi * f
    coil = 1 / (1 / (0.4 + s * 22e-6) + s * 8e-12 + 1e-4)
    assert minimum_phase(f, abs(coil)) == approx(np.angle(coil), abs=0.03)


@pytest.mark.parametrize("seed", range(20))
def test_the_sign_is_recovered_across_several_resonances(tmp_path, seed):
    rng = np.random.default_rng(seed)
    f = np.geomspace(1e3, 3e9, 201)
    s = 2j * np.pi * f
    branches = (10 ** rng.uniform([-2, -9.5, low], [-0.5, -8, low + 1]) for low in (-6, -9))
    z = 1 / sum(1 / (r + s * l + 1 / (s * c)) for r, l, c in branches)  # noqa: E741
    data = read(table(tmp_path, {"|Z|": abs(z), "ESR": z.real}, frequencies=f))
    assert data.values.ravel() == approx(z, rel=0.1)
    assert "sign of the reactance" in data.warnings[0]


OHMS = {"Ohm": 1, "Ω": 1, "ohms": 1, "mΩ": 1e-3, "milliohm": 1e-3, "m Ohm": 1e-3, "kOhm": 1e3}
OHMS |= {"KOHM": 1e3, "MΩ": 1e6, "µΩ": 1e-6, "m?": 1e-3, "mO": 1e-3, "MOHM": 1e-3, "mW": 1e-3}
SIEMENS = {"S": 1, "mS": 1e-3, "uS": 1e-6, "mho": 1, "mSie": 1e-3, "?S": 1e-6, "MS": 1e-3}
HENRIES = {"H": 1, "mH": 1e-3, "µH": 1e-6, "nH": 1e-9, "microhenry": 1e-6, "MH": 1e-3, "UH": 1e-6}
FARADS = {"F": 1, "uF": 1e-6, "nF": 1e-9, "pF": 1e-12, "picofarads": 1e-12, "?F": 1e-6, "mfd": 1e-6}
ANGLES = {"deg": 1, "°": 1, "Degrees": 1, "rad": 180 / np.pi, "mrad": 0.18 / np.pi, "turns": 360}
HERTZ = {"Hz": 1, "kHz": 1e3, "MHZ": 1e6, "gigahertz": 1e9, "rad/s": 0.5 / np.pi, "kc": 1e3}
QUANTITIES = [
    (["R", "Rs", "ESR", "Re(Z)", "Z'", "Resistance", "Zreal", "Z real"], R, OHMS),
    (["X", "Xs", "Im(Z)", "Z''", "Reactance", "Zimag", "Impedance: Imaginary"], X, OHMS),
    (["|Z|", "Z", "Impedance", "Zmod", "mag(Z)", "Z_abs"], abs(Z), OHMS),
    (["Phase(Z)", "theta-z", "Zphz", "arg(Z)", "Z angle"], deg(Z), ANGLES),
    (["G", "Conductance", "Re(Y)"], G, SIEMENS),
    (["B", "Susceptance", "Im(Y)"], B, SIEMENS),
    (["|Y|", "Admittance"], abs(Y), SIEMENS),
    (["theta-y", "Phase(Y)"], deg(Y), ANGLES),
    (["Ls", "Series inductance", "L_s"], LS, HENRIES),
    (["Cs", "Series capacitance"], CS, FARADS),
    (["Lp", "L parallel"], LP, HENRIES),
    (["Cp", "C_p"], CP, FARADS),
    (["Rp", "Parallel resistance"], RP, OHMS),
    (["D", "DF", "tan delta"], D, {"": 1, "%": 0.01}),
    (["Q", "Q factor"], 1 / D, {"": 1}),
    (["Temperature", "Bias", "Level", "Vac"], 1 + F / 1e9, {"V": 1, "K": 1}),
]
STYLES = ["{} ({})", "{}[{}]", "{}/{}", "{}_{}", "{} {}", "{} in {}", "{}({})-data"]


def random_table(rng):
    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    def column(names, values, units, sign):
        unit = pick(units)
        heading = pick(STYLES).format(pick(names), unit) if unit else pick(names)
        return "-" * int(sign < 0) + heading, sign * values / units[unit]

    chosen = rng.choice(len(QUANTITIES), rng.integers(2, 7), replace=False)
    columns = [column(*QUANTITIES[at], rng.choice([1, 1, 1, -1])) for at in chosen]
    columns.append(column(["f", "Freq", "Frequency"], F, HERTZ, 1))
    headings, values = zip(*(columns[at] for at in rng.permutation(len(columns))), strict=True)
    mark = pick(",;\t")
    rows = (mark.join(f"{value:.10g}" for value in row) for row in np.transpose(values))
    return "\n".join([mark.join(headings), *rows])


@pytest.mark.parametrize("seed", range(4))
def test_random_headings_read_right_or_are_refused(tmp_path, seed):
    rng, path, right = np.random.default_rng(seed), tmp_path / "part.csv", 0
    for _ in range(150):
        path.write_text(text := random_table(rng), encoding="utf-8")
        try:
            data = read(path)
        except InputError:
            continue
        assert data.kind in "yz", text[:200]
        assert data.frequencies == approx(F), text[:200]
        assert data.to("z").values.ravel() == approx(Z, rel=1e-4), text[:200]
        right += 1
    assert right > 40
