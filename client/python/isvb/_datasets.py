"""Getting tables to the server and keeping them there, for both clients."""

from __future__ import annotations

import functools
import re
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass

from ._errors import InvalidInputError, LimitError, NotFoundError, quoted, warn
from ._names import Column, Names
from ._progress import Progress
from ._proto import isvb_pb2 as pb
from ._results import DatasetInfo, ServerInfo, from_message
from ._session import Session
from ._table import Schema, Table
from ._wire import SMALL_TABLE_BYTES, Upload

# Hashing is a third of an upload's work. Above this size it pays to find out first whether the
# server could hold the table at all; if not, the server's own hash gives the id.
_UNHASHED_BYTES = 64 << 20


@dataclass(frozen=True)
class Remote:
    """A table on the server. If the server loses it, the next call uploads it again."""

    session: Session
    id: str
    schema: Schema
    table: Table | None

    async def call(self, rpc: str, request: bytes) -> bytes:
        return await self.session.call(rpc, request, self.id, self._restore)

    def stream(
        self, rpc: str, request: Callable[[], bytes], position: Callable[[], int]
    ) -> AsyncGenerator[bytes, None]:
        return self.session.stream(rpc, request, position, self.id, self._restore)

    async def _restore(self) -> None:
        lost = f"the server no longer holds dataset {self.id}"
        if self.table is None:
            raise NotFoundError(f"{lost}. Upload the table again.") from None
        upload = Upload(self.table)
        try:
            unchanged = await self.session.compute(upload.compute_id) == self.id
        except (ValueError, IndexError):  # It has gained a NaN, or lost its shape.
            unchanged = False
        if not unchanged:
            raise NotFoundError(
                f"{lost}, and the array it came from has changed since. Upload the table again, "
                "or upload a copy of an array that you mean to change."
            ) from None
        await _send(self.session, upload, self.id, None)


async def upload(session: Session, prepare: Callable[[], Table], progress: bool | None) -> Remote:
    """Uploads the table, unless the server has it."""
    table = await session.compute(prepare)
    if table.size_bytes > SMALL_TABLE_BYTES:
        await _check_size(session, table)
    attempt = Upload(table)
    if table.size_bytes > _UNHASHED_BYTES and await _is_new_shape(session, table.schema):
        try:
            dataset_id = await _send(session, attempt, "", progress)
        except InvalidInputError:
            await session.compute(attempt.compute_id)  # Words a bad value in the user's terms.
            raise
    else:
        dataset_id = await session.compute(attempt.compute_id)
        if not await _is_stored(session, dataset_id):
            await _send(session, attempt, dataset_id, progress)
    for note in table.schema.notes:
        warn(note.code, note.message)
    return Remote(session, dataset_id, table.schema, table)


async def attach(session: Session, dataset_id: str, response: Column | None) -> Remote:
    found = await _get(session, _checked_id(dataset_id), include_names=True)
    columns = tuple(found.column_names)
    names = Names(columns)
    default = None if response is None else names.response(response)
    return Remote(session, dataset_id, Schema(found.rows, columns, names, default), None)


async def list_all(session: Session) -> list[DatasetInfo]:
    found: list[DatasetInfo] = []
    request = pb.ListDatasetsRequest()
    while True:
        answer = await session.call("ListDatasets", request.SerializeToString())
        page = pb.ListDatasetsResponse.FromString(answer)
        found += (from_message(DatasetInfo, dataset) for dataset in page.datasets)
        if not page.next_page_token:
            return found
        request.page_token = page.next_page_token


async def delete(session: Session, dataset_id: str) -> None:
    request = pb.DeleteDatasetRequest(dataset_id=_checked_id(dataset_id))
    await session.call("DeleteDataset", request.SerializeToString(), dataset_id)


async def server_info(session: Session) -> ServerInfo:
    info = pb.GetServerInfoResponse.FromString(await session.call("GetServerInfo", b""))
    limits = {field.name: getattr(info.limits, field.name) for field in pb.Limits.DESCRIPTOR.fields}
    return from_message(ServerInfo, info, limits=limits)


def _checked_id(dataset_id: str) -> str:
    if not isinstance(dataset_id, str) or not re.fullmatch("[0-9a-f]{64}", dataset_id):
        raise InvalidInputError(f"{quoted(dataset_id)} is not a dataset id: 64 hexadecimal digits")
    return dataset_id


async def _get(session: Session, dataset_id: str, *, include_names: bool) -> pb.Dataset:
    request = pb.GetDatasetRequest(dataset_id=dataset_id, include_names=include_names)
    answer = await session.call("GetDataset", request.SerializeToString(), dataset_id)
    dataset: pb.Dataset = pb.GetDatasetResponse.FromString(answer).dataset
    return dataset


async def _check_size(session: Session, table: Table) -> None:
    """Refuses before hashing: a small sparse matrix can stand for terabytes."""
    limit = (await server_info(session)).limits["max_table_bytes"]
    if 0 < limit < table.size_bytes:
        raise LimitError(
            f"the table's {table.schema.rows:,} rows and {len(table.schema.columns):,} columns "
            f"take {table.size_bytes:,} bytes as dense float64, over the server's limit of "
            f"{limit:,}. Upload fewer columns, or raise the server's --max-table-size."
        )


async def _is_stored(session: Session, dataset_id: str) -> bool:
    try:
        await _get(session, dataset_id, include_names=False)
    except NotFoundError:
        return False
    return True


async def _is_new_shape(session: Session, schema: Schema) -> bool:
    """Whether one page of the server's list shows that it has no table of this shape."""
    page = pb.ListDatasetsResponse.FromString(await session.call("ListDatasets", b""))
    shapes = {(dataset.rows, dataset.columns) for dataset in page.datasets}
    return not page.next_page_token and (schema.rows, len(schema.columns)) not in shapes


async def _send(session: Session, upload: Upload, dataset_id: str, progress: bool | None) -> str:
    """Returns the table's id. The server refuses a table that differs from a given one."""
    with Progress("upload", "B", progress) as bar:
        messages = functools.partial(upload.messages, dataset_id, bar.update)
        answer = await session.call("PutDataset", messages, dataset_id)
    return str(pb.PutDatasetResponse.FromString(answer).dataset.id)
