"""Logs that are nearly right: odd curves, clocks, titles, cells, bytes and options."""

import datetime

import numpy as np
import openpyxl

START = datetime.datetime(2024, 12, 31, 23, 40)
SCALES = [1] * 24 + [0, -1, 1e-300, 1e-90, 1e-12, 1e12, 1e28]
CELLS = ["", "0", "-1", "1e308", "1e29", "1e-320", "nan", "inf", "9" * 400, "1,5", "²", "٣", "OL"]
CELLS += ['"', ";", "\t", "#", "\0", "=A1", "12 g", "99:99", "24:00:00", "0000-00-00", "13/13/13"]
CELLS += ["9999-12-31 23:59:59", "1:2:3:4", "12:00 PM", "1e9:00", "-0:01", "(", "%", "\u202e"]
CLOCKS = ["%H:%M:%S", "%H:%M", "%M:%S", "%Y-%m-%dT%H:%M:%S+01:00", "%d/%m/%Y %I:%M:%S %p"]
RATES = ["LMH", "mL/min", "g/s"]
AMOUNTS = ["g", "g", "mL", "L/m2"]
OPTIONS = {
    "area": ["1e-30 m2", "1e30 m2", "0 cm2", "nan cm2", None],
    "pressure": ["1e-30 Pa", "1e30 Pa", "-1 bar", None],
    "flux": ["100 LMH", "5 mL/min", "1e-30 m/s", "0 LMH"],
    "concentration_factor": [0, 1e-30, 1e30],
    "temperature": ["99 C", "-300 C", "0 C"],
    "viscosity": ["1e-30 Pa s", "1e30 Pa s"],
    "filtrate_density": ["1e-30 kg/m3", "1e30 kg/m3"],
    "start": ["23:45", "00:05", "99:99", "100 s", "1e30 s", "2025-01-01 00:00", "0001-01-01 00:00"],
    "stop": ["23:45", "00:05", "0 s", "500 s", "1e30 s", "9999-12-31 23:59", "2025-01-01"],
    "pressure_limit": ["1.1 bar", "1e-30 Pa"],
    "time_column": [1, 2, 0, -1, "9" * 30, "²", ""],
    "date_column": [1, 3],
    "time_unit": ["h", "min", "ms", "g", ""],
    "value_column": [1, 3, [2, 3], [2, 2]],
    "value_unit": ["kg", "LMH", "bar", "g/", "9**9**9"],
    "reading": ["increment", "remaining"],
    "pressure_column": [2, 3],
    "downstream_column": [2, 3],
    "pressure_unit": ["psi", "s"],
    "run_column": [1, 3],
    "sheet": ["1", "0", "²"],
    "name": ["", " ", "x" * 1000, "\0"],
    "repair": [False],
}


def shape(rng, count, usual):
    x, noise = np.linspace(0, 1, count), np.random.default_rng(rng.getrandbits(32))
    odd = [0 * x, 0 * x + 1, x, 1 - x, x > 0.5, x > 0.99, x**40, np.floor(4 * x), 3 * x % 1]
    odd += [noise.random(count), np.arange(count) % 2, np.exp(60 * x)]
    values = usual(x) if rng.random() < 0.7 else 1.0 * rng.choice(odd)
    return rng.choice(SCALES) * (values + rng.choice([0, 0, 1e-3, 0.1]) * noise.normal(size=count))


def rows_of(rng, is_rate):
    count = rng.choice([2, 3, 4, 5, 6, 11, 12, 13, 25, 25, 60, 60, 200, 200])
    time = np.sort(3000 * shape(rng, count, lambda x: x)) + rng.choice([0, 0, 0, 60, -50, 1.7e9])
    value = 100 * shape(rng, count, lambda x: (1 + x) ** -2 if is_rate else x / (1 + x))
    gauge = shape(rng, count, lambda x: 1 + x**2)
    clock = rng.choice([None] * 12 + CLOCKS + CLOCKS[:1] * 3)
    moments = (START + datetime.timedelta(seconds=x % 1e9) for x in time)
    times = [f"{x:{clock}}" for x in moments] if clock else [f"{x:.12g}" for x in time]
    rows = [[t, f"{v:.6g}", f"{p:.4g}"] for t, v, p in zip(times, value, gauge, strict=True)]
    return ["Time" if clock else "Time (s)", rows]


def write_log(rng, folder):
    """Returns the log's path, and options with which to read it."""
    unit = rng.choice(RATES + AMOUNTS)
    title, rows = rows_of(rng, unit in RATES)
    rows.insert(0, [title, f"Filtrate ({unit})", "Pressure (bar)"])
    for _ in range(rng.choice([0, 0, 1, 3])):
        row = rng.choice(rows)
        at = rng.randrange(3)
        row[at : at + rng.choice([0, 1, 1, 1, 3])] = [rng.choice(CELLS)]
    if rng.random() < 0.05:
        path, book = folder / "log.xlsx", openpyxl.Workbook()
        for row in rows:
            book.active.append([cell.replace("\0", "") for cell in row])
        book.save(path)
    else:
        path, mark = folder / "log.csv", rng.choice(",,;\t |")
        text = rng.choice(["\n", "\r\n", "\r"]).join(map(mark.join, rows))
        text = text.replace(".", ",") if rng.random() < 0.04 else text
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace"))
    if rng.random() < 0.15:
        data = path.read_bytes()
        at, lost = rng.randrange(len(data)), rng.choice([0, 1, 30, len(data)])
        path.write_bytes(data[:at] + rng.randbytes(rng.randrange(3)) + data[at + lost :])

    drive = rng.choice([{"pressure": "1 bar"}] * 3 + [{}, {"flux": "100 LMH"}])
    if rng.random() < 0.07:
        drive = {"pressure_file": path, "hold": rng.choice([None, "10 min", "1e30 s"])}
    names = rng.sample(sorted(OPTIONS), rng.choice([0, 0, 0, 1, 1, 2]))
    return path, {"area": "10 cm2"} | drive | {name: rng.choice(OPTIONS[name]) for name in names}
