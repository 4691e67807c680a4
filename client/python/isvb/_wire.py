"""A table's canonical form: its id, and the messages that upload it.

The values travel column after column, so a C-ordered array has to be transposed. That is done a
panel of columns at a time, in two reused buffers, while the previous panel is hashed or sent.
"""

from __future__ import annotations

import functools
import hashlib
import struct
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ._errors import InvalidInputError
from ._proto import isvb_pb2 as pb
from ._sources import Array
from ._table import Table

_FLOAT = np.dtype("<f8")
_MESSAGE_BYTES = 1 << 20
_MESSAGE_VALUES = _MESSAGE_BYTES // 8
# Each buffer takes this share of a large table, so that together they stay under a tenth of it.
_BUFFER_SHARE = 1 / 25
_SMALLEST_BUFFER = 1 << 18
# Reading a row's 64 adjacent values uses whole cache lines; wider panels only leave the cache.
_PANEL_COLUMNS = 64
# A tile of this many values is read across and written down within the first-level cache.
_TILE_VALUES = 1 << 13
_FEWEST_TILE_ROWS = 256
SMALL_TABLE_BYTES = 8 << 20
"""Up to here a table is transposed once, and kept between hashing and sending."""


class Upload:
    """One attempt to get a table to the server."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._hashed_names, self._name_messages = _encoded_names(table.schema.columns)
        self._packed: list[Array] | None = None

    def compute_id(self) -> str:
        """Hashes the table, and refuses any value that is not finite."""
        table = self._table
        digest = hashlib.sha256(b"isvb-dataset-v1\n")
        digest.update(struct.pack("<QQ", table.schema.rows, len(table.schema.columns)))
        digest.update(self._hashed_names)
        if table.size_bytes <= SMALL_TABLE_BYTES:
            self._packed = list(_finite(table, _panels(table, _fresh_buffer)))
        for panel in self._packed or _ahead(table, _finite(table, _panels(table, _TwoBuffers()))):
            digest.update(panel.data)
        return digest.hexdigest()

    def messages(self, dataset_id: str, report: Callable[[int, int], None]) -> Iterator[bytes]:
        """Serialised PutDatasetRequests. `report` is told the bytes sent and their total."""
        table, schema = self._table, self._table.schema
        first, *more = self._name_messages
        header = pb.DatasetHeader(rows=schema.rows, columns=len(schema.columns), id=dataset_id)
        # Joining two serialised messages merges them.
        yield pb.PutDatasetRequest(header=header).SerializeToString() + first
        yield from more
        sent = 0
        for pieces in _batches(self._packed or _ahead(table, _panels(table, _TwoBuffers()))):
            size = sum(map(len, pieces))
            yield b"".join([_values_prefix(size), *pieces])
            sent += size
            report(sent, table.size_bytes)


@functools.lru_cache(maxsize=4)
def _encoded_names(names: tuple[str, ...]) -> tuple[bytes, list[bytes]]:
    """The names as they are hashed and as they are sent. Simulations reuse one list many times."""
    try:
        encoded = [name.encode() for name in names]
    except UnicodeEncodeError as error:
        raise InvalidInputError(f"the column name {error.object!a} is not valid Unicode") from None
    step = max(1, _MESSAGE_BYTES // (max(map(len, encoded)) + 8))
    requests = [pb.PutDatasetRequest(header=pb.DatasetHeader(column_names=names[:step]))]
    for start in range(step, len(names), step):
        more = pb.ColumnNames(names=names[start : start + step])
        requests.append(pb.PutDatasetRequest(more_names=more))
    canonical = b"".join([struct.pack("<Q", len(name)) + name for name in encoded])
    return canonical, [request.SerializeToString() for request in requests]


def _values_prefix(size: int) -> bytes:
    """The tag and length of the `values` field. Protobuf would copy the values twice more."""
    prefix = bytearray([pb.PutDatasetRequest.VALUES_FIELD_NUMBER << 3 | 2])
    while size >= 0x80:
        prefix.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*prefix, size])


def _batches(panels: Iterable[Array]) -> Iterator[list[bytes | memoryview]]:
    """Cuts long panels and gathers short ones into a message's worth of bytes."""
    pieces: list[bytes | memoryview] = []
    size = 0
    for panel in panels:
        for start in range(0, len(panel), _MESSAGE_VALUES):
            piece = panel[start : start + _MESSAGE_VALUES].data.cast("B")
            size += len(piece)
            if size >= _MESSAGE_BYTES // 2:
                yield [*pieces, piece]
                pieces, size = [], 0
            else:
                pieces.append(bytes(piece))  # Its buffer will be reused.
    if pieces:
        yield pieces


def _fresh_buffer(size: int) -> Array:
    return np.empty(size, _FLOAT)


class _TwoBuffers:
    """Hands out two buffers in turn: fresh memory would cost a page fault for every 4 KiB."""

    def __init__(self) -> None:
        self._buffers = [_fresh_buffer(0), _fresh_buffer(0)]

    def __call__(self, size: int) -> Array:
        self._buffers.reverse()
        if len(self._buffers[0]) < size:
            self._buffers[0] = _fresh_buffer(size)
        return self._buffers[0][:size]


def _panels(table: Table, buffer: Callable[[int], Array]) -> Iterator[Array]:
    """Yields the canonical values in flat pieces, which are views where the layout allows."""
    rows, kept = table.schema.rows, table.kept
    room = max(_SMALLEST_BUFFER, int(table.size_bytes // 8 * _BUFFER_SHARE))
    width = max(1, min(room // rows, max(_PANEL_COLUMNS, _SMALLEST_BUFFER // rows)))
    if table.size_bytes <= SMALL_TABLE_BYTES:
        room, width = rows, len(table.schema.columns)
    for part in table.parts:
        for start in range(0, part.width, width):
            block = part.read(start, min(start + width, part.width))
            if kept is None and block.dtype == _FLOAT and block.flags.f_contiguous:
                yield block.reshape(-1, order="F")
                continue
            # More than one turn only if a single column is larger than a buffer.
            for top in range(0, rows, room):
                span = slice(top, top + room)
                height = min(room, rows - top)
                panel = buffer(height * block.shape[1])
                target = panel.reshape(-1, height)
                if kept is None:
                    _transpose(block[span], None, target)
                else:
                    _transpose(block, kept[span], target)
                yield panel


def _transpose(block: Array, kept: Array | None, target: Array) -> None:
    width, height = target.shape
    by_columns = kept is None and (width == 1 or block.flags.f_contiguous)
    step = height if by_columns else max(_FEWEST_TILE_ROWS, _TILE_VALUES // width)
    for top in range(0, height, step):
        span = slice(top, top + step)
        target[:, span] = block[span if kept is None else kept[span]].T


def _finite(table: Table, panels: Iterable[Array]) -> Iterator[Array]:
    offset = 0
    for panel in panels:
        for start in range(0, len(panel), _SMALLEST_BUFFER):
            finite = np.isfinite(panel[start : start + _SMALLEST_BUFFER])
            if not finite.all():
                bad = start + int(finite.argmin())
                raise table.refuse_value(offset + bad, float(panel[bad]))
        offset += len(panel)
        yield panel


def _ahead(table: Table, panels: Iterator[Array]) -> Iterator[Array]:
    """Makes the next panel in another thread while the caller uses this one."""
    if table.size_bytes < len(table.parts) * _MESSAGE_BYTES:  # Too small to be worth a hand-over.
        yield from panels
        return
    with ThreadPoolExecutor(1, thread_name_prefix="isvb-upload") as pool:
        coming = pool.submit(next, panels, None)
        while (panel := coming.result()) is not None:
            coming = pool.submit(next, panels, None)
            yield panel
