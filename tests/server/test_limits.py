import os
import time

import pytest

from support.api import OpenUpload, Table, model, pb, refused
from support.server import wait_until


def test_server_info_gives_the_limits_in_force(own):
    _, api = own(threads=3, memory="2MiB", max_targets=4, max_tenant_storage="5MB")
    info = api.info()
    assert (info.threads, info.limits.max_targets) == (3, 4)
    assert (info.limits.max_table_bytes, info.limits.max_tenant_storage_bytes) == (
        2 << 20,
        5 * 10**6,
    )
    assert len(info.limits.ListFields()) == len(pb.Limits.DESCRIPTOR.fields)


def test_threads_follow_the_cores_that_the_process_may_use(own):
    _, api = own(wrapper=["taskset", "--cpu-list", min(os.sched_getaffinity(0))])
    assert api.info().threads == 1


def test_oversized_table_is_refused_at_its_header_and_evicts_nothing(own):
    server, api = own(max_table_size="1MB", max_columns=1000, memory="1MiB")
    kept = api.put(Table())
    reserved = server.metric("isvb_dataset_memory_bytes")
    for shape, flag in [
        ({"rows": 6251}, "--max-table-size"),
        ({"rows": 2**61}, "--max-table-size"),
        ({"rows": 1, "columns": 1001}, "--max-columns"),
        ({"rows": 125, "columns": 1000}, "--memory"),
    ]:
        with refused("RESOURCE_EXHAUSTED", flag):
            api.send([Table().header(**shape)])
    assert server.metric("isvb_dataset_memory_bytes") == reserved
    assert api.ids() == [kept]
    assert api.get(api.put(Table(rows=6250))).size_bytes == 10**6


def test_requests_are_limited_in_size(own):
    _, api = own(max_targets=2, max_draws=100)
    dataset = api.put(Table())
    assert len(api.draws(dataset, model("x0", "x1"), draws=100)) == 200
    contrast = {"weights": [1]}
    for call, phrase in [
        (lambda: api.draws(dataset, draws=101), "draws"),
        (lambda: api.infer(dataset, model("x0", "x1", "x2")), "targets"),
        (lambda: next(api.calibrate(dataset, model("x0", "x1", "x2"))), "targets"),
        (lambda: next(api.calibrate(dataset, replicates=10_001)), "replicates"),
        (lambda: api.infer(dataset, contrasts=[contrast] * 10_001), "contrasts"),
        (lambda: api.infer(dataset, contrasts=[contrast] * 256, density_points=4096), "density"),
    ]:
        with refused("INVALID_ARGUMENT", phrase, "limit"):
            call()
    assert next(api.scan(dataset, model("x0", "x1", "x2"))).total == 3


def test_open_uploads_are_limited_for_each_tenant(tenants):
    server, north, south = tenants(max_open_uploads=1)
    upload = OpenUpload(north, Table(1))
    wait_until(lambda: server.metric("isvb_open_uploads") == 1)
    with refused("RESOURCE_EXHAUSTED", "--max-open-uploads", retry=True):
        north.put(Table(2))
    south.put(Table(2))
    upload.finish()
    assert north.put(Table(2)) in north.ids()


def test_memory_that_is_in_use_is_not_given_twice(own):
    server, api = own(memory="1MiB")
    upload = OpenUpload(api, Table(1, rows=4000))
    wait_until(lambda: server.metric("isvb_dataset_memory_bytes") > 0)
    with refused("RESOURCE_EXHAUSTED", "--memory", retry=True):
        api.put(Table(2, rows=4000))
    upload.finish()
    assert [api.put(Table(2, rows=4000))] == api.ids()


@pytest.mark.parametrize("on_disk", [False, True])
def test_storage_is_limited_for_each_tenant(tenants, tmp_path, on_disk):
    data_dir = tmp_path / "data" if on_disk else None
    server, north, south = tenants(max_tenant_storage="15kB", data_dir=data_dir)
    first, second = Table(1), Table(2)
    upload = OpenUpload(north, first)
    wait_until(lambda: server.metric("isvb_dataset_memory_bytes") > 0)
    with refused("RESOURCE_EXHAUSTED", "other uploads", retry=True):
        north.put(second)
    upload.finish()
    with refused("RESOURCE_EXHAUSTED", "--max-tenant-storage", "Delete"):
        north.put(second)
    north.send(first.messages(id=first.id))
    south.put(second)
    north.delete(first.id)
    assert [north.put(second)] == north.ids()


def test_full_queue_refuses_new_fits_until_it_has_room(own, endless):
    server, api = own(threads=1, max_queue_depth=1)
    dataset = api.put(Table())
    running = api.start_infer(*endless(api))
    wait_until(lambda: server.metric("isvb_workers_busy") == 1)
    waiting = api.start_infer(dataset)
    wait_until(lambda: server.metric("isvb_queue_depth") == 1)
    with refused("RESOURCE_EXHAUSTED", "--max-queue-depth", retry=True):
        api.infer(dataset, model("x1"))
    running.cancel()
    assert waiting.result().converged
    assert api.infer(dataset, model("x1")).converged


def test_fits_are_limited_for_each_tenant(tenants, endless):
    server, north, south = tenants(threads=2, max_tenant_fits=1)
    running = north.start_infer(*endless(north))
    wait_until(lambda: server.metric("isvb_workers_busy") == 1)
    dataset = north.put(Table())
    for call in (north.infer, lambda d: next(north.scan(d)), lambda d: next(north.calibrate(d))):
        with refused("RESOURCE_EXHAUSTED", "--max-tenant-fits", retry=True):
            call(dataset)
    assert south.infer(south.put(Table())).converged
    running.cancel()
    wait_until(lambda: server.metric("isvb_workers_busy") == 0)
    assert north.infer(dataset).converged


def test_open_calls_are_limited_for_each_tenant(tenants, endless):
    server, north, south = tenants(threads=1)
    slow = endless(north)
    calls = [north.start_infer(*slow) for _ in range(512)]
    wait_until(lambda: server.metric("isvb_open_calls") == 512)
    with refused("RESOURCE_EXHAUSTED", "too many calls", retry=True):
        north.ids()
    assert south.ids() == []
    assert all(call.cancel() for call in calls)


def test_stalled_and_dripping_uploads_time_out(own):
    server, api = own(stall_timeout=0.3)

    def drip():
        for message in Table().messages(chunk=8):
            yield message
            time.sleep(0.05)

    for upload in (OpenUpload(api, Table()).call.result, lambda: api.send(drip())):
        with refused("DEADLINE_EXCEEDED", "stalled"):
            upload()
    wait_until(lambda: server.metric("isvb_dataset_memory_bytes") == 0)


def test_stalled_reader_times_out_but_a_long_fit_does_not(own, endless):
    server, api = own(stall_timeout=0.3)
    fit = api.start_infer(*endless(api))
    stream = api.sample(api.put(Table()), draws=10**11)
    next(stream)
    wait_until(lambda: server.metric("isvb_requests_total", rpc="Sample", code="UNAVAILABLE"))
    with refused("UNAVAILABLE", "--stall-timeout"):
        list(stream)
    assert fit.cancel()
