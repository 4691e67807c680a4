"""What is read from a cached fit: intervals at new levels, and draws."""

import contextlib
import dataclasses
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import grpc
import numpy as np

import isvb
from bench import measure
from bench.measure import SEED, TIMES, Section, digits, duration, timed
from isvb._proto import isvb_pb2
from study.report import at_least, at_most, table
from study.scenarios import SCENARIOS
from support.server import wait_until


def _upload(client, name, **changes):
    problem = dataclasses.replace(SCENARIOS[name].design, **changes).simulate(SEED, name, 0)
    return client.upload(problem.x, problem.y)


def _round_trips(channel, dataset_id, method, levels):
    """Times Infer and the health check in turn. Both are bytes in and bytes out."""
    health = channel.unary_unary("/grpc.health.v1.Health/Check")
    infer = channel.unary_unary("/isvb.v1.InferenceService/Infer")
    model = isvb_pb2.Model(response="y", targets=["x0"], method=f"METHOD_{method.upper()}")
    times = []
    for level in levels:
        request = isvb_pb2.InferRequest(dataset_id=dataset_id, model=model, level=level)
        infer_seconds, reply = timed(infer, request.SerializeToString())
        if isvb_pb2.InferResponse.FromString(reply).cache_hit:
            times.append((infer_seconds, timed(health, b"")[0]))
    if len(times) < len(levels) - 1:
        raise RuntimeError("a new level caused a new fit")
    return np.array(times).T


@contextlib.contextmanager
def _busy(server, client, workers):
    """Keeps twice as many slow fits in flight as there are workers."""
    data, done = _upload(client, "iii"), threading.Event()

    def keep_fitting():
        while not done.is_set():
            measure.time_fit(data, [0], noise="lasso-cv")

    with ThreadPoolExecutor(2 * workers) as pool:
        loads = [pool.submit(keep_fitting) for _ in range(2 * workers)]
        try:
            wait_until(lambda: server.metric("isvb_workers_busy") >= workers)
            yield
        finally:
            done.set()
    for load in loads:
        load.result()


def cached(quick):
    workers = len(os.sched_getaffinity(0))
    rng, calls = np.random.default_rng(SEED), 50 if quick else 3000
    rows, verdicts = [], []
    with (
        measure.start_server(workers) as server,
        isvb.connect(server.address) as client,
        grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        data = _upload(client, "i")
        for method in "isvb", "refined":
            idle = _round_trips(channel, data.id, method, rng.uniform(0.5, 0.999, calls))
            with _busy(server, client, workers):
                busy = _round_trips(channel, data.id, method, rng.uniform(0.5, 0.999, calls))
            for side, label in enumerate([f"Cached `Infer`, `{method}`", "Health check beside it"]):
                figures = [np.percentile(run[side], q) for run in (idle, busy) for q in (50, 99)]
                rows.append([label, *map(duration, figures)])
            health = median(idle[1])
            subject = f"cached `{method}` against an idle health check"
            verdicts += [
                at_most(f"{subject}, median", median(idle[0]) / health, 2, TIMES),
                at_most(
                    f"{subject}, p99 when busy", np.percentile(busy[0], 99) / health, 10, TIMES
                ),
            ]
    header = ["Call", "Idle: median", "Idle: p99", "Busy: median", "Busy: p99"]
    return Section(table(header, rows), verdicts)


def draws(quick):
    count = 10**5 if quick else 10**7
    rng = np.random.default_rng(SEED)
    with measure.start_server(threads=1) as server, isvb.connect(server.address) as client:
        narrow, wide = _upload(client, "i"), _upload(client, "i", p=10_000)
        sources = {
            "numpy's `standard_normal`": rng.standard_normal,
            "`isvb`, p = 1,000": narrow.fit([0]).sample,
            "`isvb`, p = 10,000": wide.fit([0]).sample,
            "`refined`, p = 1,000": narrow.fit([0], method="refined").sample,
        }
        rounds = [[timed(draw, count)[0] for draw in sources.values()] for _ in range(9)]
    rates = count / np.median(rounds, axis=0)
    rows = [
        [name, digits(rate / 1e6), f"{rate / rates[0]:.2f}"]
        for name, rate in zip(sources, rates, strict=True)
    ]
    verdicts = [
        at_least("draws against numpy's", rates[1] / rates[0], 0.1, TIMES),
        at_least("rate of draws at ten times p", rates[2] / rates[1], 1, TIMES),
    ]
    return Section(table(["Source", "Million draws a second", "Against numpy"], rows), verdicts)
