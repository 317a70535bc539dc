"""What a paper is made of, before it is LaTeX or HTML. Its text is plain, or `Rich` with mathematics."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure as Canvas

from jaxweibull.report.notation.text import MINUS, Rich, Text, number, rich, sign
from jaxweibull.tables import shown

_MOST_ROWS = 36  # in one table of single lines


class TableEntry(NamedTuple):
    """One entry of a table. `marks` are the letters of its footnotes."""

    text: str
    bold: bool = False
    marks: str = ""

    @property
    def typeset(self) -> str:
        """The text, with a number's minus sign and power of ten as a paper prints them."""
        found = re.fullmatch(r"(\(?)(-?)([0-9.]+)(?:e([-+]?[0-9]+))?(\)?)", self.text)
        if not found or isinstance(self.text, Rich):
            return self.text
        opening, minus, digits, exponent, closing = found.groups()
        power = rich("\N{MULTIPLICATION SIGN}10", sign("").raised(number(int(exponent)))) if exponent else ""
        return rich(opening, MINUS if minus else "", digits, power, closing)


class Table(NamedTuple):
    """The first `labels` columns name the rows. `groups` holds (heading, columns) for a line above `header`.

    Each entry of `rows` is one or more lines that stay together. `data` has every digit, for the CSV file.
    """

    name: str
    caption: str
    header: list[str]
    rows: list[list[list[TableEntry]]]
    data: pd.DataFrame
    labels: int
    groups: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()


class Figure(NamedTuple):
    name: str
    caption: str
    pdf: bytes
    svg: bytes

    @classmethod
    def of(cls, name: str, caption: str, draw: Callable[..., Any], width: float = 6.5, height: float = 4.2) -> Figure:
        """A figure of one plot. `draw` takes the axes as `ax`, and returns them."""
        canvas = Canvas(figsize=(width, height), layout="constrained")
        draw(ax=canvas.add_subplot()).set_title("")  # the caption says it
        return cls.saved(name, caption, canvas)

    @classmethod
    def saved(cls, name: str, caption: str, canvas: Canvas) -> Figure:
        """A drawn figure as PDF and SVG. The files hold no date, so the same study gives the same bytes."""
        pdf, svg = io.BytesIO(), io.BytesIO()
        with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
            canvas.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None, "Creator": None})
            canvas.set_layout_engine("none")
            canvas.savefig(svg, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
        return cls(name, caption, pdf.getvalue(), svg.getvalue())


class Section(NamedTuple):
    """A section opens with its `facts`, each a line of text under a label."""

    title: str
    facts: dict[str, Text]
    items: list[Table | Figure]


def plain_tables(
    name: str, caption: str, frame: pd.DataFrame, data: pd.DataFrame, labels: int, notes: tuple[str, ...] = ()
) -> list[Table]:
    """A frame as it stands, in as many tables as its length needs. A value of it may be a whole `TableEntry`."""
    columns = [list(map(_cell, column, shown(column.map(_text)))) for _, column in frame.items()]
    lines = [[list(row)] for row in zip(*columns, strict=True)]
    header = list(frame.columns)
    tables = []
    for part, start in enumerate(range(0, len(lines), _MOST_ROWS), 1):
        own = (name, caption) if part == 1 else (f"{name}-{part}", rich(caption, " Continued."))
        tables.append(Table(*own, header, lines[start : start + _MOST_ROWS], data, labels, (), notes))
    return tables


def _text(value: Any) -> Any:
    return value.text if isinstance(value, TableEntry) else value


def _cell(value: object, text: str) -> TableEntry:
    if isinstance(value, TableEntry):
        return value
    return TableEntry(value if isinstance(value, Rich) else text)


def file_name(*parts: object) -> str:
    """A name that any file system and LaTeX take. A part that is None is left out."""
    name = "-".join(str(part)[:24] for part in parts if part is not None)
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
