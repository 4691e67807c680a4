"""Sections that time a C++ program: the table reader and the kernels."""

import json
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from bench.measure import SEED, TIMES, CannotRunError, Section, digits, duration, timed
from study.report import at_least, table
from support.server import BIN, COMMAND

KERNELS = BIN / "isvb_kernel_bench"
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1}


def _json_from(*command):
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def _files(quick):
    rng, scale = np.random.default_rng(SEED), 100 if quick else 1

    def numbers(n, p):
        return pd.DataFrame(rng.standard_normal((n, p))).add_prefix("x")

    tall = numbers(100_000 // scale, 20)
    genotypes = pd.DataFrame(rng.integers(3, size=(2_000 // scale, 2_000))).add_prefix("snp")
    groups = rng.choice(["north", "south", "east", "west"], len(tall))
    yield "Tall, 17 digits", "tall.csv", tall
    yield "Wide, 6 decimals", "wide.csv", numbers(max(200 // scale, 5), 10_000).round(6)
    yield "Genotypes 0, 1, 2", "genotypes.csv", genotypes
    yield "Tall, with a factor", "factor.csv", tall.round(3).assign(region=groups)
    labelled = tall.round(3).assign(
        id=tall.index.map("s{}".format), region=groups, high=tall.x0 > 0
    )
    yield "Tall, with labels, a factor and booleans", "labelled.csv", labelled
    yield "Tall, gzip", "tall.csv.gz", tall.round(3)


def _time_both(path):
    ours = _json_from(COMMAND, "inspect", path, "--json")["read_seconds"]
    return ours, timed(pd.read_csv, path)[0]


def reader(quick):
    rows, ratios = [], {}
    repeats = 1 if quick else 15
    with tempfile.TemporaryDirectory() as folder:
        for name, file, frame in _files(quick):
            path = Path(folder, file)
            frame.to_csv(path, index=False)
            pairs = [_time_both(path) for _ in range(repeats)]
            ratios[name] = median(theirs / ours for ours, theirs in pairs)
            shape = "{:,} × {:,}".format(*frame.shape)
            times = map(duration, np.median(pairs, axis=0))
            rows.append([name, shape, *times, f"{ratios[name]:.1f} ×"])
    worst = min(ratios, key=ratios.get)
    header = ["File", "Shape", "`isvb`", f"pandas {pd.__version__}", "Faster by"]
    verdict = at_least(f"reader against pandas, worst file ({worst})", ratios[worst], 1, TIMES)
    return Section(table(header, rows), [verdict])


def kernels(quick):
    if not KERNELS.exists():
        raise CannotRunError(f"{KERNELS.name} is not built")
    least = f"--benchmark_min_time={0.001 if quick else 0.3}"
    rows = []
    for case in _json_from(KERNELS, "--benchmark_format=json", least)["benchmarks"]:
        rates = (("bytes_per_second", 1e9, "GB/s"), ("items_per_second", 1e6, "million/s"))
        rate = [f"{digits(case[key] / unit)} {name}" for key, unit, name in rates if key in case]
        seconds = case["cpu_time"] * SECONDS[case["time_unit"]]
        rows.append([f"`{case['name']}`", duration(seconds), ", ".join(rate)])
    return Section(table(["Case", "Time", "Rate"], rows), [])
