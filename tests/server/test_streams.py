import numpy as np
import pytest
from scipy.stats import false_discovery_control

from support.api import Table, model, pb, refused
from support.server import wait_until

MIB = 1 << 20


def test_draws_come_in_order_in_chunks_of_a_mebibyte(api):
    chunks = list(
        api.sample(api.put(Table()), model("x0", "x1", "x3"), draws=250_000, first_draw=5)
    )
    starts = np.cumsum([5] + [chunk.draws for chunk in chunks])
    assert [chunk.first_draw for chunk in chunks] == list(starts[:-1])
    assert starts[-1] == 250_005
    assert all(len(chunk.values) == chunk.draws * 3 * 8 for chunk in chunks)
    assert all(0.99 * MIB < len(chunk.values) <= MIB for chunk in chunks[:-1])


def test_draws_depend_on_neither_the_count_the_start_nor_the_threads(api, own):
    dataset = api.put(Table())
    draws = api.draws(dataset, draws=300_000, seed=7)
    assert len(np.unique(draws)) == 300_000
    assert np.array_equal(api.draws(dataset, draws=10, seed=7), draws[:10])
    assert not np.array_equal(api.draws(dataset, draws=10, seed=8), draws[:10])
    _, single = own(threads=1)
    resumed = single.draws(single.put(Table()), draws=299_001, seed=7, first_draw=999)
    assert np.array_equal(resumed, draws[999:])


def test_warnings_come_with_the_first_chunk_only(api):
    table = Table()
    table.values[5] = 1
    first, *rest = api.sample(api.put(table), draws=800_000)
    assert "constant_control" in [warning.code for warning in first.warnings]
    assert [len(chunk.warnings) for chunk in rest] == [0] * 6


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [({"draws": 0}, "draws"), ({"draws": 2, "first_draw": 2**64 - 1}, "first")],
)
def test_impossible_range_of_draws_is_refused(api, fields, phrase):
    with refused("INVALID_ARGUMENT", phrase):
        api.draws(api.put(Table()), **fields)


def test_reader_that_stops_costs_no_worker_and_little_memory(own):
    server, api = own()
    dataset = api.put(Table())
    api.infer(dataset)
    before = server.memory()
    stream = api.sample(dataset, draws=10**11)
    next(stream)
    wait_until(lambda: all(server.metric("isvb_workers_busy") == 0 for _ in range(20)))
    assert server.memory() - before < 32 * MIB
    assert next(stream).first_draw == MIB // 8
    stream.cancel()
    wait_until(lambda: server.metric("isvb_open_calls") == 0)


def test_scan_streams_what_single_fits_give_then_the_adjustments(own):
    server, api = own()
    table = Table(rows=30, columns=1201)  # More rows than the server computes ahead.
    table.values[7] = 1
    dataset = api.put(table)
    messages = list(api.scan(dataset, level=0.9))
    assert server.metric("isvb_cache_bytes") == 0
    assert {message.total for message in messages} == {1200}
    rows = [row for message in messages for row in message.rows]
    assert [(row.index, row.estimate.name) for row in rows] == list(enumerate(table.names[:-1]))
    assert [row.index for row in rows if row.error] == [7]
    for index in (0, 8, 1100):
        assert rows[index].estimate == api.infer(dataset, model(f"x{index}"), level=0.9).targets[0]
    adjusted = list(messages[-1].adjustments.benjamini_hochberg)
    assert adjusted.pop(7) == 1
    tails = [row.estimate.tail_probability for row in rows if not row.error]
    assert adjusted == pytest.approx(false_discovery_control(tails))


def test_scan_and_calibrate_refuse_bad_input_before_streaming(api):
    dataset = api.put(Table())
    for call in (api.scan, api.calibrate):
        with refused("INVALID_ARGUMENT", '"dose"'):
            next(call(dataset, model("dose")))
        with refused("INVALID_ARGUMENT", "level"):
            next(call(dataset, level=1))


def test_scan_starves_no_other_work_and_stops_when_cancelled(tenants, endless):
    server, north, south = tenants(threads=2)
    dataset, slow = endless(north)
    del slow.targets[:]
    scan = north.scan(dataset, slow)
    wait_until(lambda: server.metric("isvb_workers_busy") == 2)
    for api in (south, north):
        small = api.put(Table())
        assert not api.infer(small).cache_hit
        assert len(api.draws(small, draws=200_000)) == 200_000
        assert sum(len(message.rows) for message in api.scan(small)) == 19
    assert scan.cancel()
    wait_until(lambda: server.metric("isvb_workers_busy") == 0)


def test_calibrate_reports_progress_and_leaves_the_cache_alone(own, api):
    server, single = own(threads=1)
    options = {"methods": [pb.METHOD_ISVB, pb.METHOD_MF], "replicates": 20, "seed": 4}
    *progress, last = single.calibrate(single.put(Table()), **options)
    completed = [message.completed for message in [*progress, last]]
    assert completed == sorted(set(completed))
    assert (completed[0], completed[-1]) == (0, last.total)
    assert not any(message.rows for message in progress)
    assert {(row.method, row.replicates) for row in last.rows} == {
        (pb.METHOD_ISVB, 20),
        (pb.METHOD_MF, 20),
    }
    assert server.metric("isvb_cache_bytes") == 0
    assert list(api.calibrate(api.put(Table()), **options))[-1] == last


def test_calibrate_stops_when_cancelled(own):
    server, api = own()
    stream = api.calibrate(api.put(Table(rows=300, columns=2000)), replicates=10_000)
    next(stream)
    stream.cancel()
    wait_until(lambda: server.metric("isvb_requests_total", rpc="Calibrate", code="CANCELLED"))
    assert server.metric("isvb_workers_busy") == 0
