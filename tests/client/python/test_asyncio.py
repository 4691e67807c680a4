import asyncio
import inspect

import numpy as np
import pytest

import isvb
from support.server import wait_until


@pytest.mark.parametrize("name", ["Client", "Dataset", "Fit"])
def test_the_two_clients_take_the_same_arguments(name):
    def surface(kind):
        methods = inspect.getmembers(kind, inspect.isfunction)
        return {n: inspect.signature(f).parameters for n, f in methods if not n.startswith("_")}

    assert surface(getattr(isvb, f"Async{name}")) == surface(getattr(isvb, name))


def test_the_two_clients_give_the_same_answers(client, xy):
    data = client.upload(*xy)
    fit = data.fit([0, 1])

    async def main():
        async with isvb.connect_async() as other:
            twin = await other.upload(*xy)
            assert [info.id for info in await other.datasets()] == [data.id]
            fits = await asyncio.gather(*(twin.fit([0, 1]) for _ in range(8)))
            assert sum(not each.cache_hit for each in fits) == 1
            first = fits[0]
            assert np.array_equal(await first.interval(0.5), fit.interval(0.5))
            assert (await first.region(0.5)).volume == fit.region(0.5).volume
            assert await first.contrast([1, -1]) == fit.contrast([1, -1])
            assert await first.inclusion_probabilities(3) == fit.inclusion_probabilities(3)
            await twin.delete()
            chunks = [chunk async for chunk in first.stream(200_000, seed=1)]
            assert np.array_equal(np.concatenate(chunks), fit.sample(200_000, seed=1))
            assert (await twin.scan([0, 1])).equals(data.scan([0, 1]))
            assert await twin.calibrate(0, replicates=2) == data.calibrate(0, replicates=2)
            assert str(await twin.compare(0, methods=["mf"])) == str(
                data.compare(0, methods=["mf"])
            )
            with pytest.raises(isvb.InvalidInputError) as caught:
                await twin.fit([0, 0])
            assert caught.value.request_id

    asyncio.run(main())


def test_cancelling_a_task_cancels_on_the_server(start_server, xy):
    server = start_server()

    async def main():
        async with isvb.connect_async(server.address) as client:
            data = await client.upload(*xy)
            task = asyncio.create_task(data.calibrate(0, replicates=10_000, noise="lasso-cv"))
            await asyncio.to_thread(wait_until, lambda: server.metric("isvb_workers_busy"))
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            labels = {"rpc": "Calibrate", "code": "CANCELLED"}
            await asyncio.to_thread(
                wait_until, lambda: server.metric("isvb_requests_total", **labels)
            )

    asyncio.run(main())


def test_an_asyncio_client_outlives_its_first_event_loop(server, xy):
    client = isvb.connect_async(server.address)
    data = asyncio.run(client.upload(*xy))
    assert asyncio.run(data.fit(0)).targets == ["x0"]
    asyncio.run(client.close())


def test_the_blocking_client_works_inside_an_event_loop_as_in_a_notebook(client, xy):
    async def main():
        fit = client.upload(*xy).fit(0)
        return np.concatenate(list(fit.stream(10))), fit.sample(10)

    assert np.array_equal(*asyncio.run(main()))
