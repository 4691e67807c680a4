"""One client's link to a server: metadata, deadlines, retries and errors."""

from __future__ import annotations

import os
import random
import re
import threading
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import aclosing
from typing import Any, NoReturn

import grpc

from . import _errors
from ._private_server import PrivateServer
from ._settings import Settings
from ._transport import AsyncioTransport, BlockingTransport, Metadata, Transport

_Code = grpc.StatusCode
_ERRORS: dict[Any, type[_errors.Error]] = {
    _Code.INVALID_ARGUMENT: _errors.InvalidInputError,
    _Code.FAILED_PRECONDITION: _errors.InvalidInputError,
    _Code.OUT_OF_RANGE: _errors.InvalidInputError,
    _Code.NOT_FOUND: _errors.NotFoundError,
    _Code.RESOURCE_EXHAUSTED: _errors.LimitError,
    _Code.UNAUTHENTICATED: _errors.AuthenticationError,
    _Code.PERMISSION_DENIED: _errors.AuthenticationError,
}
# How gRPC words a stream that a proxy cut because its replica died.
_BROKEN_STREAM = re.compile(r"RST_STREAM|Stream removed|Socket closed", re.IGNORECASE)
_BAD_CERTIFICATE = re.compile(r"CERTIFICATE_VERIFY_FAILED|not in peer certificate|Hostname Verif")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0

# Not the global generator, whose sequence belongs to the user's simulation.
_jitter = random.SystemRandom()
# The process that started gRPC's threads, which a forked child does not have.
_grpc_process: int | None = None


def check_process() -> None:
    if _grpc_process not in (None, os.getpid()):
        raise _errors.StateError(
            "this process was forked after isvb had connected, and gRPC does not survive a fork. "
            'Use threads, or multiprocessing.get_context("spawn"), or fork before connecting.'
        )


class Session:
    """Safe to share between threads. Every call it makes is safe to repeat."""

    def __init__(self, settings: Settings, kind: type[BlockingTransport | AsyncioTransport]):
        global _grpc_process
        check_process()
        self.settings = settings
        self.compute = kind.compute
        self.sleep = kind.sleep
        self.closed = False
        self._kind = kind
        self._server = None if settings.address else PrivateServer()
        self._transport: Transport | None = None
        self._lock = threading.Lock()
        self._metadata: Metadata = (
            (("authorization", f"Bearer {settings.token}"),) if settings.token else ()
        )
        _grpc_process = os.getpid()

    @property
    def address(self) -> str:
        return self._server.address if self._server else self.settings.address

    async def call(
        self,
        rpc: str,
        request: bytes | Callable[[], Iterator[bytes]],
        dataset_id: str = "",
        restore: Callable[[], Awaitable[None]] | None = None,
    ) -> bytes:
        """Makes a call with one response. `restore` uploads a dataset that the server lost."""
        attempts = _Attempts(self, restore)
        while True:
            try:
                return await self._connected().call(
                    rpc,
                    request if isinstance(request, bytes) else request(),
                    self._metadata_for(dataset_id),
                    attempts.time_left(),
                )
            except grpc.RpcError as error:
                await attempts.recover(error)

    async def stream(
        self,
        rpc: str,
        request: Callable[[], bytes],
        position: Callable[[], int],
        dataset_id: str,
        restore: Callable[[], Awaitable[None]] | None,
    ) -> AsyncGenerator[bytes, None]:
        """Yields responses, and calls again with a new `request()` whenever the stream breaks.

        `position()` is how far the caller has come. Getting further renews the retries.
        """
        attempts, furthest = _Attempts(self, restore), 0
        while True:
            responses = self._connected().stream(
                rpc, request(), self._metadata_for(dataset_id), attempts.time_left()
            )
            try:
                async with aclosing(responses):
                    async for response in responses:
                        yield response
                        self._check_open()
                return
            except grpc.RpcError as error:
                if position() > furthest:
                    furthest = position()
                    attempts.renew()
                await attempts.recover(error)

    async def close(self) -> None:
        if self.closed or _grpc_process != os.getpid():
            return
        with self._lock:
            self.closed = True
            transport, self._transport = self._transport, None
        if transport and transport.is_usable():
            await transport.close()
        if self._server:
            self._server.stop()

    def revive(self) -> None:
        """Replaces a private server that has died."""
        with self._lock:
            if self._server and not self.closed and not self._server.is_running():
                self._server.stop()
                self._server, self._transport = PrivateServer(), None

    def _metadata_for(self, dataset_id: str) -> Metadata:
        return (*self._metadata, ("isvb-dataset-id", dataset_id)) if dataset_id else self._metadata

    def _check_open(self) -> None:
        check_process()
        if self.closed:
            raise _errors.StateError(
                "the client is closed. Use its datasets and fits inside the `with` block."
            )

    def _connected(self) -> Transport:
        check_process()  # Before the lock, which a fork may have copied while it was held.
        with self._lock:
            self._check_open()
            if self._transport is None or not self._transport.is_usable():
                self._transport = self._kind(self.address, self.settings)
            return self._transport

    def __reduce__(self) -> NoReturn:
        raise _errors.StateError(
            "a client or dataset cannot be pickled. Connect in the other process, and pass the "
            "dataset's id to client.dataset()."
        )


class _Attempts:
    """Decides what follows each failure of one call."""

    def __init__(self, session: Session, restore: Callable[[], Awaitable[None]] | None) -> None:
        self._session = session
        self._restore = restore
        timeout = session.settings.timeout
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self.renew()

    def renew(self) -> None:
        self._failures = self._uploads = 0

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    async def recover(self, failure: Any) -> None:
        """Returns when the call is worth repeating, and raises otherwise."""
        session = self._session
        code, details = failure.code(), _errors.printable(failure.details() or "")
        trailers = dict(tuple(failure.trailing_metadata() or ()))
        # Under memory pressure a table may be dropped again before its fit starts.
        if code == _Code.NOT_FOUND and self._restore and self._uploads < 3:
            self._uploads += 1
            await self._restore()
            return

        error = self._translate(code, details)
        error.request_id = trailers.get("isvb-request-id")
        pause = min(_FIRST_PAUSE * 2 ** min(self._failures, 16), _LONGEST_PAUSE)
        pause *= _jitter.uniform(0.75, 1.25)
        if code == _Code.RESOURCE_EXHAUSTED and trailers.get("isvb-retry-after-ms", "").isdigit():
            pause = max(pause, int(trailers["isvb-retry-after-ms"]) / 1000)
        elif not isinstance(error, _errors.UnavailableError) or _BAD_CERTIFICATE.search(details):
            raise error from None
        left = self.time_left()
        if self._failures >= session.settings.retries or (left is not None and pause >= left):
            raise error from None
        self._failures += 1
        await session.sleep(pause)
        await session.compute(session.revive)

    def _translate(self, code: Any, details: str) -> _errors.Error:
        session, left = self._session, self.time_left()
        if session.closed:
            return _errors.StateError("the client was closed during the call")
        if code in _ERRORS:
            return _ERRORS[code](details)
        # Deadlines are rounded on their way to the server. One that is far from ours is the
        # server's limit on a slow reader, and the stream can go on.
        if code == _Code.DEADLINE_EXCEEDED and left is not None and left < 1:
            return _errors.DeadlineError(f"no answer within timeout={session.settings.timeout} s")
        lost = (_Code.UNAVAILABLE, _Code.CANCELLED, _Code.DEADLINE_EXCEEDED)
        if code in lost or _BROKEN_STREAM.search(details):
            return _errors.UnavailableError(
                f"cannot reach the server at {session.address}: {details}. Check that it is "
                f"running, and that it {'uses' if session.settings.tls else 'does not need'} TLS."
            )
        return _errors.ServerError(f"the server failed ({code.name}): {details}")
