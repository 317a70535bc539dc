"""`write_paper`: gather a study's sections, and write them into a folder as LaTeX, HTML, CSV and PDF."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxweibull.errors import InputError, shorten
from jaxweibull.planning.simulated import study_plans
from jaxweibull.progress import doing
from jaxweibull.report.paper import hypertext, latex
from jaxweibull.report.paper.figures import study_figures
from jaxweibull.report.paper.folder import PaperFolder
from jaxweibull.report.paper.parts import Section, Table
from jaxweibull.report.paper.plans import plans_section
from jaxweibull.report.paper.real_example import real_example
from jaxweibull.report.paper.statement import statement
from jaxweibull.report.paper.study_tables import study_tables
from jaxweibull.studies.examples import example_of
from jaxweibull.studies.result import StudyResult
from jaxweibull.studies.storage.folder import folder_path
from jaxweibull.studies.study import Study
from jaxweibull.tables import table

_MOST_CELLS = 20_000  # designs times estimators


def write_paper(result: StudyResult, folder: str | os.PathLike[str], *, study: Study | None = None) -> list[Path]:
    """Write a study's tables and figures, with `main.tex` and `index.html` that join them.

    Args:
        result: What `simulate` or `load` returned. Nothing is simulated again.
        folder: Where to write. If a file is in the way that this did not write, or that has been edited, nothing is.
        study: The study itself, for the real example in its `data`, and for its `plans`.

    Returns:
        The files that were written.

    Examples:
        >>> import tempfile
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     files = jw.write_paper(jw.simulate(study), folder)
        >>> [file.name for file in files[:4]]
        ['main.tex', 'index.html', 'summary.csv', '01-bias-shape.tex']
    """
    if not isinstance(result, StudyResult):
        raise InputError(f"write_paper takes what simulate or load returned, not {shorten(result)}.")
    return PaperWriter(folder, study).write(result)


class PaperWriter:
    """A paper to write. Its folder, plans and real example come first, so that a fault shows before a study runs."""

    def __init__(self, folder: str | os.PathLike[str], study: Study | None) -> None:
        self.folder = PaperFolder(folder_path(folder))
        self.study = study
        self._plans = study_plans(study) if study and study.plans else None
        self._example: list[Section] = []
        if study and (example := example_of(study)):
            with _drawing("working the real example"):
                self._example.append(real_example(study, example))

    def write(self, result: StudyResult) -> list[Path]:
        cells = len(result._layout.designs) * len(result._layout.estimators)
        if cells > _MOST_CELLS:
            raise InputError(f"A paper holds at most {_MOST_CELLS:,} results, and this study has {cells:,}.")
        if self._plans is not None and self._plans["position"].nunique() != len(result._layout.designs):
            raise InputError("The study's plans are for other designs than this result's. Give the study that was run.")
        with _drawing("writing the paper"):
            sections = [
                Section("The study", statement(result, self.study), []),
                Section("Tables", {}, [*study_tables(result)]),
                Section("Figures", {}, [*study_figures(result)]),
                *self._example,
            ]
            if self.study and self._plans is not None:
                sections.append(plans_section(self._plans, result._layout, len(self.study.schemes)))
        texts = {"main.tex": latex.document(sections), "index.html": hypertext.document(sections)}
        texts["summary.csv"] = table(result.summary(), "csv") + "\n"
        files = {}
        for item in (item for section in sections for item in section.items):
            if isinstance(item, Table):
                texts[f"tables/{item.name}.tex"] = latex.table(item)
                texts[f"tables/{item.name}.csv"] = table(item.data, "csv") + "\n"
            else:
                files[f"figures/{item.name}.pdf"] = item.pdf
        return self.folder.write({name: text.encode(errors="replace") for name, text in texts.items()} | files)


@contextmanager
def _drawing(task: str) -> Iterator[None]:
    with doing(task), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's text need not be in the plots' font
        yield
