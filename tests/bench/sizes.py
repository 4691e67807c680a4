"""Large tables: the upload, a fit at the memory bandwidth, and growth with n and p."""

import hashlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np

import isvb
from bench import measure
from bench.measure import SEED, TIMES, Section, digits, duration, medians, megabytes, timed
from study.report import Verdict, at_most, table

METHODS = ("isvb", "refined", "robust")


def _own_memory(field):
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(fields[field].split()[0]) * 1024


def _time_upload(address, n, p, order):
    """Runs in a new process, whose peak memory is then the upload's."""
    values = np.random.default_rng(SEED).random(n * p)
    x, y = values.reshape((n, p), order=order), values[:n] + 1
    hashing = measure.median_seconds(3, hashlib.sha256, values)
    with isvb.connect(address) as client:
        client.server_info()
        before = _own_memory("VmRSS")
        uploads = []
        for _ in range(3):
            seconds, data = timed(client.upload, x, y)
            uploads.append(seconds)
            data.delete()
    return median(uploads), hashing, _own_memory("VmHWM") - before, before


def upload(quick):
    n, p = (500, 2_500) if quick else (5_000, 25_000)
    rows, verdicts = [], []
    spawn = multiprocessing.get_context("spawn")
    with measure.start_server(threads=1) as server:
        for order, name in ("F", "column-major"), ("C", "row-major"):
            with ProcessPoolExecutor(1, spawn) as pool:
                job = pool.submit(_time_upload, server.address, n, p, order)
                seconds, hashing, added, before = job.result()
            array = f"{megabytes(8 * n * p)}, {name}"
            rows.append([array, duration(seconds), duration(hashing), megabytes(added)])
            verdicts += [
                at_most(f"{name} upload against SHA-256", seconds / hashing, 4, TIMES),
                at_most(f"{name} upload, memory added", added / before, 0.1, "{:.1%}"),
            ]
    return Section(table(["Array", "Upload", "SHA-256", "Client memory added"], rows), verdicts)


def _fit_on_new_server(problem, threads, methods):
    """Returns the timing of each method, and the server's memory when idle and at its peak."""
    with measure.start_server(threads) as server, isvb.connect(server.address) as client:
        idle = server.memory()
        data = client.upload(problem.x, problem.y)
        timings = [
            medians([measure.time_fit(data, problem.targets, method=method) for _ in range(3)])
            for method in methods
        ]
        return timings, idle, server.memory("VmHWM")


def _bandwidth(problem, threads):
    """Bytes a second of X'y, with the columns shared among `threads`."""
    parts = np.array_split(problem.x.T, threads)
    with ThreadPoolExecutor(threads) as pool:

        def product():
            return list(pool.map(lambda part: part @ problem.y, parts))

        return problem.x.nbytes / measure.median_seconds(5, product)


def large(quick):
    problem = measure.planted(500, 5_000, 10) if quick else measure.planted(2_000, 100_000, 50)
    size, one_pass = problem.x.nbytes, measure.pass_seconds(problem)
    rows, walls, peaks, shares = [], [], [], []
    for threads in 1, 2:
        [timing], _, peak = _fit_on_new_server(problem, threads, ["isvb"])
        rate, limit = timing.passes * size / timing.wall, _bandwidth(problem, threads)
        passes = [digits(timing.wall / one_pass), digits(timing.passes)]
        rates = [f"{digits(each / 1e9)} GB/s" for each in (rate, limit)]
        rows.append([threads, duration(timing.wall), *passes, *rates, megabytes(peak)])
        walls.append(timing.wall)
        peaks.append(peak)
        shares.append(rate / limit)
    gain = walls[0] / walls[1]
    verdicts = [
        at_most("large fit on one thread, time in passes", walls[0] / one_pass, 60, "{:.1f}"),
        Verdict(
            "large fit on two threads",
            f"{gain:.2f} × faster, at {shares[1]:.0%} of the bandwidth",
            "≥ 1.5 ×, or ≥ 80% of the bandwidth",
            gain >= 1.5 or shares[1] >= 0.8,
        ),
        at_most("large fit, server's peak against the table", max(peaks) / size, 1.3, TIMES),
    ]
    header = ["Threads", "Fit", "Time in passes", "Reads of X", "Fit reads", "BLAS reads", "Peak"]
    return Section(table(header, rows), verdicts)


def scaling(quick):
    # Even the smaller table of each pair is larger than most processors' caches.
    pairs = {
        "ten times n": ((1_000, 10_000), (10_000, 10_000)),
        "ten times p": ((1_000, 10_000), (1_000, 100_000)),
        "tall table": ((100_000, 50), (1_000_000, 50)),
    }
    costs, rows = {}, []
    for shape in dict.fromkeys(shape for pair in pairs.values() for shape in pair):
        n, p = (max(side // 10, 50) for side in shape) if quick else shape
        problem = measure.planted(n, p, 10)
        timings, idle, peak = _fit_on_new_server(problem, 1, METHODS)
        seconds = [timing.wall for timing in timings]
        one_pass = measure.pass_seconds(problem)
        costs[shape] = np.array([seconds[0], one_pass, timings[0].passes, peak - idle])
        table_cells = [f"{n:,} × {p:,}", megabytes(problem.x.nbytes)]
        times = map(duration, [one_pass, *seconds])
        rows.append([*table_cells, *times, megabytes(peak - idle)])
    verdicts = []
    for name, (small, big) in pairs.items():
        time, one_pass, reads, memory = costs[big] / costs[small]
        verdict = at_most(f"{name}, default fit's time", time, 10, TIMES)
        beside = f" (reads of X {reads:.2f} ×, one pass {one_pass:.1f} ×)"
        verdicts += [
            verdict._replace(measured=verdict.measured + beside),
            at_most(f"{name}, memory", memory, 10, TIMES),
        ]
    header = ["n × p", "Table", "One pass", *(f"`{name}`" for name in METHODS), "Server grew by"]
    return Section(table(header, rows), verdicts)
