"""The only code that differs between the blocking client and the asyncio one.

All logic above this module is written once, as coroutines over a `Transport`. The blocking
transport's coroutines never suspend, so `run` can drive them without an event loop.
"""

from __future__ import annotations

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine, Generator, Iterator
from typing import Any, TypeAlias, TypeVar

import grpc

from ._settings import Settings

T = TypeVar("T")
Metadata: TypeAlias = tuple[tuple[str, str], ...]

_SERVICE = "/isvb.v1.InferenceService/"
_UNARY = ("GetDataset", "ListDatasets", "DeleteDataset", "Infer", "GetServerInfo")
_STREAMING = ("Sample", "Scan", "Calibrate")
_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    # gRPC's own pauses between connection attempts would outlast our retries.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    # Retries are ours: gRPC's would keep copies of an upload's messages.
    ("grpc.enable_retries", 0),
    # Notices a server that vanished during a long fit.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
)


class Transport(ABC):
    """Moves serialised messages, and raises grpc.RpcError."""

    def __init__(self, library: Any, address: str, settings: Settings) -> None:
        target = address if address.startswith("unix:") else f"dns:///{address}"
        options = (*_OPTIONS, ("grpc.enable_http_proxy", int(not settings.local)))
        if settings.tls:
            secrets = grpc.ssl_channel_credentials(settings.ca, settings.key, settings.certificate)
            self._channel = library.secure_channel(target, secrets, options)
        else:
            self._channel = library.insecure_channel(target, options)
        self._calls = {
            **{name: self._channel.unary_unary(_SERVICE + name) for name in _UNARY},
            **{name: self._channel.unary_stream(_SERVICE + name) for name in _STREAMING},
            "PutDataset": self._channel.stream_unary(_SERVICE + "PutDataset"),
        }

    def is_usable(self) -> bool:
        return True

    @abstractmethod
    async def call(
        self, rpc: str, request: bytes | Iterator[bytes], metadata: Metadata, timeout: float | None
    ) -> bytes:
        """Makes a call with one response. An interrupt cancels it on the server."""

    @abstractmethod
    def stream(
        self, rpc: str, request: bytes, metadata: Metadata, timeout: float | None
    ) -> AsyncGenerator[bytes, None]:
        """Makes a call with many responses. Closing the generator cancels it on the server."""

    @abstractmethod
    async def close(self) -> None: ...

    @staticmethod
    @abstractmethod
    async def sleep(seconds: float) -> None: ...

    @staticmethod
    @abstractmethod
    async def compute(work: Callable[[], T]) -> T:
        """Runs work that is too long for an event loop's thread."""


class BlockingTransport(Transport):
    def __init__(self, address: str, settings: Settings) -> None:
        super().__init__(grpc, address, settings)

    async def call(
        self, rpc: str, request: bytes | Iterator[bytes], metadata: Metadata, timeout: float | None
    ) -> bytes:
        response: bytes = self._calls[rpc](request, metadata=metadata, timeout=timeout)
        return response

    async def stream(
        self, rpc: str, request: bytes, metadata: Metadata, timeout: float | None
    ) -> AsyncGenerator[bytes, None]:
        call = self._calls[rpc](request, metadata=metadata, timeout=timeout)
        try:
            for response in call:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        self._channel.close()

    @staticmethod
    async def sleep(seconds: float) -> None:
        time.sleep(seconds)

    @staticmethod
    async def compute(work: Callable[[], T]) -> T:
        return work()


class AsyncioTransport(Transport):
    def __init__(self, address: str, settings: Settings) -> None:
        self._loop = asyncio.get_running_loop()
        super().__init__(grpc.aio, address, settings)

    def is_usable(self) -> bool:
        """A channel belongs to the event loop that made it."""
        return self._loop is asyncio.get_running_loop()

    async def call(
        self, rpc: str, request: bytes | Iterator[bytes], metadata: Metadata, timeout: float | None
    ) -> bytes:
        source = request if isinstance(request, bytes) else _from_thread(request)
        response: bytes = await self._calls[rpc](source, metadata=metadata, timeout=timeout)
        return response

    async def stream(
        self, rpc: str, request: bytes, metadata: Metadata, timeout: float | None
    ) -> AsyncGenerator[bytes, None]:
        call = self._calls[rpc](request, metadata=metadata, timeout=timeout)
        try:
            while (response := await call.read()) is not grpc.aio.EOF:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        await self._channel.close()

    @staticmethod
    async def sleep(seconds: float) -> None:
        await asyncio.sleep(seconds)

    @staticmethod
    async def compute(work: Callable[[], T]) -> T:
        return await asyncio.to_thread(work)


async def _from_thread(messages: Iterator[bytes]) -> AsyncIterator[bytes]:
    while (message := await asyncio.to_thread(next, messages, None)) is not None:
        yield message


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Finishes a coroutine over a `BlockingTransport`."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        result: T = stop.value
        return result
    raise AssertionError("a blocking call was suspended")


def iterate(items: AsyncGenerator[T, None]) -> Generator[T, None, None]:
    """The same for a generator."""
    try:
        while True:
            yield run(items.asend(None))
    except StopAsyncIteration:
        return
    finally:
        run(items.aclose())
