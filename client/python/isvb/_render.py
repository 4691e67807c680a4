"""A table of results, as text for a terminal and as HTML for a notebook."""

from __future__ import annotations

import html
import math
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ._errors import printable

_LINE_WIDTH = 88


@dataclass(frozen=True, repr=False)
class Summary:
    """A readable table. `print` gives its text, and a notebook shows its HTML."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many of the first columns are words, and so aligned left."""
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def as_text(self) -> str:
        grid = [[printable(cell) for cell in row] for row in [self.header, *self.rows]]
        widths = [max(map(_width, column)) for column in zip(*grid, strict=True)]

        def pad(cell: str, j: int) -> str:
            space = " " * (widths[j] - _width(cell))
            return cell + space if j < self.labels else space + cell

        head, *body = ("  ".join(pad(cell, j) for j, cell in enumerate(row)) for row in grid)
        rule = "-" * _width(head)
        lines = [printable(self.title), rule, head, rule, *body, rule]
        for note in [*self.facts, *(f"Warning: {text}" for text in self.warnings)]:
            lines += textwrap.wrap(
                printable(note), _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False
            )
        return "\n".join(lines)

    def as_html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if j < self.labels else "right" for j in range(len(cells)))
            return "".join(
                f'<{tag} style="text-align:{side}">{_escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )

        body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in self.rows)
        notes = [f"<p>{_escape(fact)}</p>" for fact in self.facts]
        notes += [f"<p><strong>Warning:</strong> {_escape(text)}</p>" for text in self.warnings]
        # The classes keep MathJax from reading two dollar signs in names as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{_escape(self.title)}</strong>'
            f"</p><table><thead><tr>{row('th', self.header)}</tr></thead><tbody>{body}</tbody>"
            f"</table>{''.join(notes)}</div>"
        )

    __repr__ = as_text
    _repr_html_ = as_html


def number(value: float, scale: float = 0) -> str:
    """Four significant digits, or as many as it takes to show a change of a tenth of `scale`."""
    digits = 4
    if value and scale > 0:
        digits = min(max(digits, math.ceil(math.log10(abs(value)) - math.log10(scale)) + 2), 17)
    return f"{value:#.{digits}g}".removesuffix(".")


def _escape(text: str) -> str:
    return html.escape(printable(text))


def _width(text: str) -> int:
    """In a terminal's cells."""
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
