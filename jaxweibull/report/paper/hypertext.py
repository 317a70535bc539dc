"""A paper's parts as one HTML page."""

from __future__ import annotations

from collections import Counter

from jaxweibull.report.markup import picture, whole_page
from jaxweibull.report.notation.text import as_html, rich
from jaxweibull.report.paper.parts import Figure, Section, Table, TableEntry

_STYLE = """
table.paper { margin: 1.5rem 0 .3rem; border-top: 2px solid #222; border-bottom: 2px solid #222 }
table.paper tr { background: none !important }
table.paper tbody:nth-of-type(even) { background: #f3f5f7 }
table.paper td { padding-top: 0; padding-bottom: 0 }
table.paper .label { text-align: left }
th[colspan] { text-align: center; border-bottom: 0 }
caption { text-align: left; padding-bottom: .4rem }
.note { font-size: .85rem; color: #555; margin: 0 }
var { font-family: serif; font-size: 1.1em }
figure { max-width: 46rem; margin-top: 1.5rem }
"""


def _cell(cell: TableEntry, is_label: bool) -> str:
    text = f"<b>{as_html(cell.typeset)}</b>" if cell.bold else as_html(cell.typeset)
    opening = '<td class="label">' if is_label else "<td>"
    marks = f"<sup>{cell.marks}</sup>" if cell.marks else ""
    return f"{opening}{text}{marks}</td>"


def _line(cells: list[TableEntry], labels: int) -> str:
    return "".join(_cell(cell, is_label=column < labels) for column, cell in enumerate(cells))


def _table(table: Table, caption: str) -> str:
    above = "".join(f'<th colspan="{size}">{as_html(name)}</th>' for name, size in table.groups)
    header = "".join(f"<th>{as_html(name)}</th>" for name in table.header)
    rows = ("</tr><tr>".join(_line(line, table.labels) for line in row) for row in table.rows)
    body = "\n".join(f"<tbody><tr>{row}</tr></tbody>" for row in rows)
    upper_row = f"<tr>{above}</tr>" if above else ""
    head = f"<thead>{upper_row}<tr>{header}</tr></thead>"
    notes = "".join(f'<p class="note">{as_html(note)}</p>' for note in table.notes)
    return f'<div><table class="paper"><caption>{as_html(caption)}</caption>{head}\n{body}</table></div>{notes}'


def document(sections: list[Section]) -> str:
    numbers = Counter[type]()
    contents = {}

    def item(each: Table | Figure) -> str:
        numbers[type(each)] += 1
        caption = rich(f"{type(each).__name__} {numbers[type(each)]}. ", each.caption)
        return _table(each, caption) if isinstance(each, Table) else picture(each.svg, "svg+xml", each.name, caption)

    for section in sections:
        facts = "".join(f"<p><b>{as_html(label)}</b> {as_html(text)}</p>" for label, text in section.facts.items())
        contents[section.title] = facts + "\n".join(map(item, section.items))
    return whole_page("Simulation study", contents, style=_STYLE)
