"""Turns the user's table into the numeric one to upload: factors, labels and missing values."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ._cells import Text, classify
from ._errors import InvalidInputError, quoted
from ._names import Column, Columns, Names, as_list
from ._results import FitWarning
from ._sources import Array, Cells, Numbers, Source, check_same_index, from_array, read_source

Missing: TypeAlias = Literal["refuse", "drop"]

_UNNAMED = ("", "Unnamed: 0")
_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Schema:
    """What is needed to ask about an uploaded table."""

    rows: int
    columns: tuple[str, ...]
    names: Names
    response: str | None = None
    outcomes: Sequence[str] = ()
    """The columns that came as `y`, which are never candidate controls."""
    excluded: Sequence[str] = ()
    notes: tuple[FitWarning, ...] = ()


@dataclass(frozen=True)
class Table:
    """The values to upload. It refers to the user's arrays, and holds no copy of them."""

    schema: Schema
    parts: list[Numbers]
    kept: Array | None
    """The rows of `parts` to upload, or None for all."""
    index: Any

    @property
    def size_bytes(self) -> int:
        return 8 * self.schema.rows * len(self.schema.columns)

    def refuse_value(self, offset: int, value: float) -> InvalidInputError:
        """The error for a value that is not finite, `offset` values into the upload."""
        column, row = divmod(offset, self.schema.rows)
        row = row if self.kept is None else int(self.kept[row])
        return _bad_value(self.schema.columns[column], _place(self.index, row), value)


def prepare(
    X: Any,
    y: Any,
    response: Column | None,
    names: Sequence[str] | None,
    exclude: Columns | None,
    missing: Missing,
) -> Table:
    """Reads no numeric column, unless it is excluded or rows are to be dropped."""
    if missing not in ("refuse", "drop"):
        raise InvalidInputError(f'missing must be "refuse" or "drop", not {missing!r}')
    if y is not None and response is not None:
        raise InvalidInputError("give either y or response=, which names a column of X; not both")
    source = _renamed(read_source(X, "X"), names)
    width = len(source.names)
    if not source.rows or not width:
        raise InvalidInputError(f"X is empty: it has {source.rows} rows and {width} columns")
    if source.named:
        _check_names(source.names)
    if y is not None:
        source = _joined(source, read_source(y, "y"))
    lookup = Names(source.names, positions=width, integer_labels=source.integer_labels)

    # Indicators have no names yet, so those among `exclude` are matched afterwards.
    exclude = as_list(exclude)
    whole = [c for c in exclude if not (isinstance(c, str) and "=" in c) or c in source.names]
    encoder = _Encoder(source, {lookup.find(column, "excluded column") for column in whole})
    kept = encoder.complete_rows() if missing == "drop" else None
    columns, parts = encoder.encode(kept)
    lookup = lookup.encoded(encoder.factors, encoder.set_aside)

    outcomes = source.names[width:]
    if len(outcomes) == 1:
        response = outcomes[0]
    schema = Schema(
        rows=source.rows if kept is None else len(kept),
        columns=tuple(columns),
        names=lookup,
        response=None if response is None else lookup.response(response),
        outcomes=lookup.expand(outcomes, "y", needed=False),
        excluded=lookup.expand(exclude, "excluded column", needed=False),
        notes=tuple(encoder.notes),
    )
    return Table(schema, parts, kept, source.index)


def _renamed(source: Source, names: Sequence[str] | None) -> Source:
    if names is None:
        return source
    given = [str(name) for name in as_list(names)]
    if len(given) != len(source.names):
        raise InvalidInputError(f"there are {len(given)} names for {len(source.names)} columns")
    return dataclasses.replace(source, names=given, named=True, integer_labels=False)


def _check_names(names: Sequence[str]) -> None:
    if len(set(names)) != len(names):
        name = next(name for name, count in collections.Counter(names).items() if count > 1)
        raise InvalidInputError(f"two columns are called {quoted(name)}. Rename one.")
    if "" in names[1:]:
        raise InvalidInputError(f"column {names.index('', 1)} has no name. Give it one.")


def _joined(x: Source, y: Source) -> Source:
    if y.rows != x.rows:
        raise InvalidInputError(f"X has {x.rows} rows, but y has {y.rows}")
    if not y.names:
        raise InvalidInputError("y has no columns")
    check_same_index(x.index, y.index, "X", "y")
    _check_names(y.names)
    taken = set(x.names) if x.named or y.named else set()
    outcomes = []
    for name in y.names:
        if y.named and name in taken:
            raise InvalidInputError(
                f"the response {quoted(name)} is also a column of X, where it would explain "
                f"itself. Drop it from X, or pass response={quoted(name)} in place of y."
            )
        while name in taken:
            name += "_"
        outcomes.append(name)
    return dataclasses.replace(
        x,
        names=(*x.names, *outcomes),
        parts=x.parts + y.parts,
        index=y.index if x.index is None else x.index,
    )


def _place(index: Any, row: int) -> str:
    label = row if index is None else index[row]
    return f"row {row}" if str(label) == str(row) else f"row {row} (index {quoted(label)})"


def _bad_value(name: str, place: str, value: float) -> InvalidInputError:
    where = f"column {quoted(name)}, {place}"
    if np.isnan(value):
        return InvalidInputError(
            f'{where}: the value is missing (NaN). Fill it in, pass missing="drop" to drop such '
            "rows, or leave the column out with exclude=."
        )
    return InvalidInputError(
        f"{where}: the value is infinite. Mend it, or leave the column out with exclude=."
    )


class _Encoder:
    """Sorts the columns, judging by all rows; then encodes them, judging by the rows kept."""

    def __init__(self, source: Source, excluded: set[str]) -> None:
        self.factors: dict[str, list[str]] = {}
        self.set_aside: dict[str, str] = {}
        self.notes: list[FitWarning] = []
        self._source = source
        self._excluded = excluded
        self._columns: list[tuple[Sequence[str], Numbers | Text]] = []
        start = 0
        for part in source.parts:
            names = source.names[start : start + part.width]
            if start == 0 and names[0] in _UNNAMED:
                self._labels(names[0], "is an unnamed first column")
                if isinstance(part, Numbers) and part.width > 1:
                    self._add_numbers(names[1:], part.part(1, part.width))
            elif isinstance(part, Cells):
                self._add_cells(names[0], part)
            else:
                self._add_numbers(names, part)
            start += part.width

    def complete_rows(self) -> Array | None:
        """The rows without a missing value, or None if that is all of them."""
        rows = self._source.rows
        gaps = np.zeros(rows, bool)
        for _, column in self._columns:
            for found in [column.codes < 0] if isinstance(column, Text) else _gaps(column, rows):
                gaps[found] = True
        dropped = int(gaps.sum())
        if dropped == rows:
            raise InvalidInputError(
                f"each of the {rows} rows has a missing value. Leave the emptiest columns out "
                "with exclude=."
            )
        if not dropped:
            return None
        message = f"dropped {dropped} of {rows} rows for missing values"
        self.notes.append(FitWarning("rows_dropped", message))
        return np.flatnonzero(~gaps)

    def encode(self, kept: Array | None) -> tuple[list[str], list[Numbers]]:
        names: list[str] = []
        parts: list[Numbers] = []
        for labels, column in self._columns:
            if isinstance(column, Numbers):
                names.extend(labels)
                parts.append(column)
            elif indicators := self._indicators(labels[0], column, kept):
                names.extend(self.factors[labels[0]])
                parts.append(indicators)
        if not names:
            raise InvalidInputError("no column is left to upload: all are row labels or excluded")
        if self.factors:
            _check_names(names)
        return names, parts

    def _add_numbers(self, names: Sequence[str], part: Numbers) -> None:
        start = 0
        for j, name in enumerate(names if self._excluded else ()):
            if name in self._excluded and not np.isfinite(part.read(j, j + 1)).all():
                self.set_aside[name] = "it was excluded and has missing or infinite values"
                if j > start:
                    self._columns.append((names[start:j], part.part(start, j)))
                start = j + 1
        if start < part.width:
            self._columns.append((names[start:], part.part(start, part.width)))

    def _add_cells(self, name: str, cells: Cells) -> None:
        try:
            column = classify(cells, name, lambda row: _place(self._source.index, row))
        except InvalidInputError:
            if name not in self._excluded:
                raise
            column = None
        if isinstance(column, np.ndarray):
            self._add_numbers([name], from_array(column))
        elif column is None or name in self._excluded:
            self.set_aside[name] = "it was excluded and is not numeric"
        elif column.is_labels:
            self._labels(name, "has a different text in every row")
        else:
            self._columns.append(([name], column))

    def _labels(self, name: str, sign: str) -> None:
        self.set_aside[name] = f"it {sign}, and was taken for row labels"
        message = f"column {quoted(name)} {sign}, so it is set aside as row labels"
        self.notes.append(FitWarning("row_labels", message, (name,)))

    def _indicators(self, name: str, text: Text, kept: Array | None) -> Numbers | None:
        used = np.unique(text.codes if kept is None else text.codes[kept])
        if used[0] < 0:
            row = int(np.argmax(text.codes < 0))
            raise _bad_value(name, _place(self._source.index, row), np.nan)
        reference, others = quoted(text.levels[used[0]]), used[1:]
        if not len(others):
            self.set_aside[name] = f"it has the one level {reference}"
            message = f"column {quoted(name)} has the one level {reference}, so it is set aside"
            self.notes.append(FitWarning("factor", message, (name,)))
            return None
        self.factors[name] = [f"{name}={text.levels[code]}" for code in others]
        message = (
            f"column {quoted(name)} is a factor with {len(used)} levels; its indicators compare "
            f"each with the reference level {reference}"
        )
        self.notes.append(FitWarning("factor", message, (name,)))
        return Numbers(len(others), lambda a, b: (others[a:b, np.newaxis] == text.codes).T)


def _gaps(part: Numbers, rows: int) -> Iterator[Array]:
    """Yields indexes of the rows that hold a NaN."""
    if part.sparse is not None:
        yield part.sparse.indices[np.isnan(part.sparse.data)]
        return
    step = max(1, _CELLS_AT_ONCE // rows)
    for start in range(0, part.width, step):
        block = part.read(start, min(start + step, part.width))
        yield np.flatnonzero(np.isnan(block).any(axis=1))
