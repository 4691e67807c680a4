"""Turns the user's way of naming columns into the names that the server holds."""

from __future__ import annotations

import difflib
import numbers
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ._errors import InvalidInputError, quoted

Column: TypeAlias = str | int | np.integer[Any]
"""A name, or a position in X."""
Columns: TypeAlias = Column | Iterable[Column]


def as_list(columns: Columns | None) -> list[Column]:
    if columns is None:
        return []
    if isinstance(columns, np.ndarray):
        return list(columns.ravel().tolist())
    if isinstance(columns, bytes):  # It would pass for a list of positions.
        return [columns.decode(errors="replace")]
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        return [columns]
    return list(columns)


def suggestion(word: str, choices: Iterable[str]) -> str:
    by_loose = {_loose(choice): choice for choice in choices}
    close = difflib.get_close_matches(_loose(word), by_loose, n=3)
    return f" Did you mean {' or '.join(quoted(by_loose[key]) for key in close)}?" if close else ""


def _loose(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(c for c in letters if not c.isspace() and not unicodedata.combining(c))


class Names:
    """Matches a name exactly, or else without regard to case, accents and spaces."""

    def __init__(
        self,
        names: Sequence[str],
        *,
        positions: int | None = None,
        integer_labels: bool = False,
        noun: str = "column",
    ) -> None:
        """The first `positions` names, by default all, can also be named by their position."""
        self.names = names
        self._positions = len(names) if positions is None else positions
        self._integer_labels = integer_labels
        self._noun = noun
        self._factors: Mapping[str, Sequence[str]] = {}
        self._set_aside: Mapping[str, str] = {}

    def encoded(self, factors: Mapping[str, Sequence[str]], set_aside: Mapping[str, str]) -> Names:
        """The same names, once factors have indicators and some columns a reason to be absent."""
        names = Names(self.names, positions=self._positions, integer_labels=self._integer_labels)
        names._factors, names._set_aside = factors, set_aside
        return names

    def find(self, column: Column, role: str) -> str:
        if isinstance(column, numbers.Integral) and not isinstance(column, bool):
            if not self._integer_labels:
                return self._at(int(column), role)
            column = str(column)
        if not isinstance(column, str):
            raise InvalidInputError(f"{role} {column!r} is neither a name nor a position")
        if column in self._known:
            return str(column)
        matches = self._by_loose.get(_loose(column), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = " or ".join(map(quoted, sorted(matches)[:5]))
            raise InvalidInputError(
                f"{role} {quoted(column)} could be {choices}. Spell it exactly."
            )
        hint = suggestion(column, sorted(self._known))
        if not hint:
            more = ", ..." if len(self.names) > 8 else ""
            hint = f" The {self._noun}s are {', '.join(map(quoted, self.names[:8]))}{more}"
        raise InvalidInputError(f"{role} {quoted(column)} is not a {self._noun}.{hint}")

    def expand(self, columns: Columns | None, role: str, *, needed: bool = True) -> list[str]:
        """The uploaded columns that `columns` stand for: a factor gives all its indicators."""
        found: list[str] = []
        for column in as_list(columns):
            name = self.find(column, role)
            if name not in self._set_aside:
                found.extend(self._factors.get(name, (name,)))
            elif needed:
                raise InvalidInputError(
                    f"{role} {quoted(name)} was not uploaded, because {self._set_aside[name]}"
                )
        return found

    def response(self, column: Column) -> str:
        found = self.expand([column], "the response")
        if len(found) != 1:
            raise InvalidInputError(
                f"the response {quoted(column)} is a factor with {len(found) + 1} levels, but "
                "the model needs one numeric response"
            )
        return found[0]

    def _at(self, position: int, role: str) -> str:
        if not -self._positions <= position < self._positions:
            raise InvalidInputError(
                f"{role} {position} is out of range: the {self._noun}s are numbered from 0 to "
                f"{self._positions - 1}"
            )
        return self.names[position % self._positions]

    @cached_property
    def _known(self) -> set[str]:
        return set(self.names).union(*self._factors.values())

    @cached_property
    def _by_loose(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self._known:
            groups.setdefault(_loose(name), []).append(name)
        return groups
