"""One known channel in random mixes of forms. Each reads the same or gives a message."""

import random

import numpy as np
import pytest
from double_pole import SYMBOL, TAU, DoublePole

from intforce import InputError, load_channel

STEP, pulse = 12.5e-12, DoublePole(5e-10).pulse
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "meg": 1e6, "G": 1e9}


def line(f, delay):
    return np.exp(-2j * np.pi * f * delay) / (1 + 2j * np.pi * f * TAU) ** 2


TAPS = pulse(5e-10 + SYMBOL / (1 - np.exp(-SYMBOL / TAU)) + SYMBOL * np.arange(-1, 4))


def plain(name, values):
    return [name, *(f"{value:.7g}" for value in values)]


def quantity(rng, name, values, base, header_prefix):
    """Return a column's header and cells, with its unit in one, the other or neither."""
    style = rng.choice(["plain", "header", "suffix", "unit"])
    if style == "plain":
        return plain(name, values)
    if style == "header":
        form = rng.choice(["{} ({})", "{}[{}]", "{}_{}"])
        return plain(form.format(name, header_prefix + base), values / PREFIXES[header_prefix])
    cells, space = [], rng.choice(["", " "])
    for value in values:
        prefix = max(
            (p for p in PREFIXES if PREFIXES[p] <= abs(value)), key=PREFIXES.get, default=""
        )
        suffix = prefix if style == "suffix" else space + prefix.replace("meg", "M") + base
        cells.append(f"{value / PREFIXES[prefix]:.7g}{suffix}")
    return [name, *cells]


def table(rng, columns, settings):
    """Write columns with a random separator, index, header, settings and page breaks."""
    if rng.random() < 0.3:
        index = plain(rng.choice(["Index", "n"]), range(len(columns[0]) - 1))
        columns.insert(rng.choice([0, len(columns)]), index)
    separator = rng.choice([",", ";", "\t", "  "])
    header, *body = map(list, zip(*columns, strict=True))
    place = rng.choice(["above", "comment", "left", "right"])
    top = [separator.join(setting) for setting in settings]
    if place in ("left", "right") and separator != "  ":
        beside = [["", ""], *settings, *[["", ""]] * len(body)]
        pairs = zip(beside, [header, *body], strict=False)
        header, *body = ([*s, "", *row] if place == "left" else [*row, "", *s] for s, row in pairs)
        top = []
    elif place == "comment":
        top = [f"# {name}: {value}" for name, value in settings]
    head = rng.choice(["", "", "# "]) + separator.join(header)
    lines = [separator.join(row) for row in body]
    if rng.random() < 0.25:
        for start in reversed(range(50, len(lines), 50)):
            lines[start:start] = ["", head]
    text = "\n".join([*top, head, *lines]) + "\n"
    return text.replace(".", ",") if separator == ";" and rng.random() < 0.5 else text


def waveform(rng):
    times = np.arange(160) * STEP
    columns = [quantity(rng, "v", pulse(times) + rng.choice([0, 0, 0.02, -0.4]), "V", "")]
    options = {"response": "pulse", "baud": "10G"}
    settings = [["Record Length", "160"], ["Source", "CH1"]]
    timing = rng.choice(["column", "column", "rounded", "setting", "option"])
    if timing == "column":
        columns.insert(0, quantity(rng, "time", times, "s", rng.choice("pnu")))
    elif timing == "rounded":
        columns.insert(0, ["time", *(f"{1e-5 + time:.5e}" for time in times)])
    elif timing == "setting":
        settings.append(rng.choice([["Sample Interval", "1.25e-11"], ["Sample Rate", "80GSa/s"]]))
    if timing == "option" or (timing == "rounded" and rng.random() < 0.7):
        options["time_step"] = STEP
    return "x.csv", table(rng, columns, settings), options


def sweep(rng):
    f = np.arange(200) * 1e8 + rng.choice([0, 1e7, 3e7])
    gains = line(f, rng.uniform(1e-9, 9.5e-9))
    forms = [
        [plain("real", gains.real), plain("imag", gains.imag)],
        [plain("S21(DB)", 20 * np.log10(abs(gains))), plain("S21(DEG)", np.angle(gains, True))],
        [plain("mag", abs(gains)), plain("phase", np.angle(gains, rng.random() < 0.5))],
    ]
    columns = [quantity(rng, "freq", f, "Hz", rng.choice("kG")), *rng.sample(rng.choice(forms), 2)]
    return "x.csv", table(rng, columns, [["Points", "200"]]), {"baud": "10G", "rx_filter": "none"}


def taps(rng):
    column = quantity(rng, rng.choice(["h", "tap", "gain"]), TAPS, "V", "")
    if rng.random() < 0.2:
        column = plain("power", TAPS**2)
    if rng.random() < 0.5:
        return "x.csv", table(rng, [column], []), {}
    delays = quantity(rng, rng.choice(["delay", "tau", "x"]), np.arange(5) * SYMBOL, "s", "n")
    order = [0, *rng.sample(range(1, 6), 5)]
    columns = [[each[row] for row in order] for each in rng.sample([delays, column], 2)]
    return "x.csv", table(rng, columns, []), {"baud": "10G"}


def touchstone(rng):
    f = np.arange(120) * 1.7e8 + rng.choice([0, 1e7, 4e7])
    delay = rng.uniform(5e-10, 5.5e-9)
    order = rng.sample(["d1", "d2", "c1", "c2"], 4)
    s = np.full((f.size, 4, 4), 1e-4, complex)
    for mode, gains in (("d", line(f, delay)), ("c", line(f, delay + rng.uniform(2e-11, 2e-10)))):
        ends = order.index(f"{mode}1"), order.index(f"{mode}2")
        s[:, ends[0], ends[1]] = s[:, ends[1], ends[0]] = gains
    stated = " ".join(mode + {"1": "1,3", "2": "2,4"}[port] for mode, port in order)
    head = rng.choice(
        [
            "",
            "! " + ",".join(f"S{a}{b}{i}{j}" for a, i in order for b, j in order),
            f"[Version] 2.0\n[Mixed-Mode Order] {stated}\n[Network Data]",
            f"[Begin Information]\n[X] 1\n2\n[End Information]\n[Mixed Mode Order]\n{stated}\n"
            "[Network Data]",
        ]
    )
    options = {"baud": "10G", "rx_filter": "none"}
    if rng.random() < 0.4:
        options["ports"] = (order.index("d1") + 1, order.index("d2") + 1)
    records = np.c_[f, s.reshape(f.size, -1).view(float)].tolist()
    body = "\n".join(" ".join(f"{value:.7g}" for value in record) for record in records)
    return "x.s4p", f"# Hz S RI R 50\n{head}\n{body}\n", options


def outcome(folder, write, seed):
    """Return "same", "warning", "refused", or else what was wrongly read."""
    rng = random.Random(seed)
    name, text, options = write(rng)
    encoding, newline = rng.choice(["utf-8", "utf-8-sig", "utf-16"]), rng.choice(["\n", "\r\n"])
    (folder / name).write_text(text, encoding, newline=newline)
    try:
        channel = load_channel(folder / name, **options)
    except InputError:
        return "refused"
    main = np.abs(channel.taps).argmax()
    if np.allclose(np.r_[0, channel.taps, 0, 0, 0][main : main + 5], TAPS, atol=0.008):
        return "same"
    if any(note.startswith("warning") for note in channel.notes):
        return "warning"
    return f"seed {seed} gave {channel.taps[:6]} with {options} from\n{text[:400]}"


@pytest.mark.parametrize("write", [waveform, sweep, taps, touchstone])
def test_never_another_channel(tmp_path, write):
    outcomes = [outcome(tmp_path, write, seed) for seed in range(80)]
    assert set(outcomes) <= {"same", "warning", "refused"}
    assert outcomes.count("same") >= 60  # A reader that refused everything would be no use.
