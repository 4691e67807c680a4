import contextlib

import pytest

from support.api import Api, Table, model, pb
from support.server import make_token


@pytest.fixture
def connect():
    """Opens connections to a server, with the arguments of `Api`, that end with the test."""
    with contextlib.ExitStack() as stack:
        yield lambda server, *args, **options: stack.enter_context(
            contextlib.closing(Api(server.address, *args, **options))
        )


@pytest.fixture
def api(server, connect):
    return connect(server)


@pytest.fixture
def own(start_server, connect):
    """Starts a server for this test alone, and gives it with a connection."""

    def start(**flags):
        server = start_server(**flags)
        return server, connect(server)

    return start


@pytest.fixture
def tenants(start_server, connect, tmp_path):
    """Starts a server with two tenants, and gives it with a connection for each."""

    def start(**flags):
        tokens = [make_token(tmp_path / "tokens", name) for name in ("north", "south")]
        server = start_server(token_file=tmp_path / "tokens", **flags)
        return server, *(connect(server, token) for token in tokens)

    return start


@pytest.fixture
def endless():
    """Uploads a table, and gives its id and a model whose fit outlasts any test."""

    def prepare(api, target="x0"):
        table = Table(rows=200, columns=400, correlation=0.999999)
        options = {"tolerance": 1e-15, "max_sweeps": 1_000_000, "inclusion_prior": 0.999999}
        return api.put(table), model(target, method=pb.METHOD_MF, noise_sd=1e-3, **options)

    return prepare
