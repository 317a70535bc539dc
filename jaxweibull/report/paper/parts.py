"""What a paper is made of, before it is LaTeX or HTML. All text here is plain text."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure as Canvas


class Cell(NamedTuple):
    """`marks` point to footnotes."""

    text: str
    bold: bool = False
    marks: str = ""


class Table(NamedTuple):
    """The first `labels` columns name the rows. `groups` holds (heading, columns) for a line above `header`.

    Each entry of `rows` is one or more lines that stay together. `data` has every digit, for the CSV file.
    """

    name: str
    caption: str
    header: list[str]
    rows: list[list[list[Cell]]]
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
        """`draw` takes `ax`. The files hold no date, so the same study gives the same bytes."""
        canvas, pdf, svg = Canvas(figsize=(width, height), layout="constrained"), io.BytesIO(), io.BytesIO()
        draw(ax=canvas.add_subplot()).set_title("")  # the caption says it
        with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
            canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None})
            canvas.set_layout_engine("none")
            canvas.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
        return cls(name, caption, pdf.getvalue(), svg.getvalue())


class Section(NamedTuple):
    """`facts` are labelled lines."""

    title: str
    facts: dict[str, str]
    items: list[Table | Figure]


def file_name(*words: Any) -> str:
    """A name that any file system and LaTeX take."""
    return re.sub(r"[^a-z0-9]+", "-", "-".join(str(word)[:24] for word in words if word is not None).lower()).strip("-")
