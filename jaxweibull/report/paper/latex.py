"""A paper's parts as LaTeX. It needs the packages booktabs and graphicx."""

from __future__ import annotations

from itertools import accumulate

from jaxweibull.report.notation.text import as_latex
from jaxweibull.report.paper.parts import Figure, Section, Table, TableEntry
from jaxweibull.tables import latex_tabular

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2.2cm]{geometry}
\usepackage{amsmath,booktabs,graphicx}
\renewcommand{\floatpagefraction}{0.6}
\raggedbottom
\begin{document}
"""
_FLOATS_AT_ONCE = 24  # LaTeX holds only so many


def _cell(cell: TableEntry) -> str:
    text = as_latex(cell.typeset)
    return (rf"\textbf{{{text}}}" if cell.bold else text) + (rf"\textsuperscript{{{cell.marks}}}" if cell.marks else "")


def _row(lines: list[list[TableEntry]]) -> str:
    """A row of several lines has a little space below it."""
    text = "\n".join(" & ".join(map(_cell, line)) + r" \\" for line in lines)
    return f"{text}[2pt]" if len(lines) > 1 else text


def table(table: Table) -> str:
    """A float. A table that is wider than the text is shrunk to fit."""
    header = [" & ".join(map(as_latex, table.header)) + r" \\"]
    if table.groups:
        above = [rf"\multicolumn{{{size}}}{{c}}{{{as_latex(name)}}}" for name, size in table.groups]
        ends = accumulate(size for _, size in table.groups)
        rules = [
            rf"\cmidrule(lr){{{end - n + 1}-{end}}}" for (name, n), end in zip(table.groups, ends, strict=True) if name
        ]
        header = [" & ".join(above) + r" \\", "".join(rules), *header]
    body = [_row(row) for row in table.rows]
    tabular = latex_tabular("l" * table.labels + "r" * (len(table.header) - table.labels), header, body)
    notes = "\n".join(rf"{as_latex(note)}\par" for note in table.notes)
    return rf"""\begin{{table}}[!htbp]
\centering\small
\caption{{{as_latex(table.caption)}}}\label{{tab:{table.name}}}
\smallskip
\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{%
{tabular}}}\par
\smallskip\footnotesize\raggedright
{notes}
\end{{table}}
"""


def _figure(figure: Figure) -> str:
    size = r"width=0.9\linewidth,height=0.8\textheight,keepaspectratio"
    return rf"""\begin{{figure}}[!htbp]
\centering
\includegraphics[{size}]{{figures/{figure.name}.pdf}}
\caption{{{as_latex(figure.caption)}}}\label{{fig:{figure.name}}}
\end{{figure}}"""


def document(sections: list[Section]) -> str:
    lines = []
    for section in sections:
        lines.append(rf"\section*{{{as_latex(section.title)}}}")
        if section.facts:
            facts = (rf"\item[{{{as_latex(label)}}}] {as_latex(text)}" for label, text in section.facts.items())
            lines += [r"\begin{description}\raggedright", *facts, r"\end{description}"]
        for number, item in enumerate(section.items, 1):
            lines.append(rf"\input{{tables/{item.name}}}" if isinstance(item, Table) else _figure(item))
            if number % _FLOATS_AT_ONCE == 0 or number == len(section.items):
                lines.append(r"\clearpage")
    return _PREAMBLE + "\n".join(lines) + "\n\\end{document}\n"
