"""`write_paper`: from a study to the folder."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from jaxweibull.errors import InputError, shorten
from jaxweibull.progress import doing
from jaxweibull.report import study_plots
from jaxweibull.report.paper import hypertext, latex
from jaxweibull.report.paper.folder import PaperFolder
from jaxweibull.report.paper.parts import Figure, Section, Table, file_name
from jaxweibull.report.paper.real_example import example_data, real_example
from jaxweibull.report.paper.study_tables import study_tables
from jaxweibull.studies.examples import parse_example
from jaxweibull.studies.result import StudyResult
from jaxweibull.studies.storage.folder import folder_path
from jaxweibull.studies.storage.manifest import current_versions
from jaxweibull.studies.study import Study
from jaxweibull.tables import cell, table

_MOST_CELLS = 20_000  # designs times estimators


def write_paper(result: StudyResult, folder: str | os.PathLike[str], *, study: Study | None = None) -> list[Path]:
    """Write a study's tables and figures, with `main.tex` and `index.html` that join them.

    Args:
        result: What `simulate` or `load` returned. Nothing is simulated again.
        folder: Where to write. If a file is in the way that this did not write, or that has been edited, nothing is.
        study: The study itself, if its `data` are to be the real example.

    Returns:
        The files that were written.
    """
    if not isinstance(result, StudyResult):
        raise InputError(f"write_paper takes what simulate or load returned, not {shorten(result)}.")
    return Paper(folder, study).write(result)


class Paper:
    """Making it checks the folder and reads the example's data, so that a fault shows before the study is run."""

    def __init__(self, folder: str | os.PathLike[str], study: Study | None) -> None:
        self.folder, self.study = PaperFolder(folder_path(folder)), study
        self.example = study and parse_example(study.data)
        self.data = study and self.example and example_data(study, self.example)

    def write(self, result: StudyResult) -> list[Path]:
        if (cells := len(result._layout.designs) * len(result._layout.estimators)) > _MOST_CELLS:
            raise InputError(f"A paper holds at most {_MOST_CELLS:,} results, and this study has {cells:,}.")
        with doing("writing the paper"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's text need not be in the plots' font
            sections = [Section("The study", _facts(result), []), Section("Tables", {}, [*study_tables(result)])]
            sections.append(Section("Figures", {}, [*_figures(result)]))
            if self.study and self.example and self.data:
                sections.append(real_example(self.study, self.example, self.data))
        texts = {"main.tex": latex.document(sections), "index.html": hypertext.document(sections)}
        texts["summary.csv"], files = table(result.summary(), "csv") + "\n", {}
        for item in (item for section in sections for item in section.items):
            if isinstance(item, Table):
                texts[f"tables/{item.name}.tex"] = latex.table(item)
                texts[f"tables/{item.name}.csv"] = table(item.data, "csv") + "\n"
            else:
                files[f"figures/{item.name}.pdf"] = item.pdf
        return self.folder.write({name: text.encode(errors="replace") for name, text in texts.items()} | files)


def _facts(result: StudyResult) -> dict[str, str]:
    layout, words = result._layout, pd.DataFrame(result._layout.estimators, dtype=object)
    facts = {"Family": layout.model}
    for form, text in list((layout.family or {}).items())[2:]:
        facts["Family"] += f", with {form.replace('_', ' ')} {text}"
    truths = (
        ", ".join(f"{name} = {cell(x)}" for name, x in layout.truth(i).items()) for i in range(len(layout.designs))
    )
    facts["Truths"] = "; ".join(dict.fromkeys(truths))
    facts["Designs"] = "; ".join(dict.fromkeys(map(layout.label, range(len(layout.designs)))))
    facts["Designs"] += ". A scheme lists the units withdrawn at each failure, and a*b is a, b times."
    facts |= layout.priors()
    for key, label in {
        "objective": "Objectives",
        "method": "Methods",
        "loss": "Losses",
        "quantity": "Quantities",
    }.items():
        facts |= {label: ", ".join(words[key].dropna().unique())} if words[key].notna().any() else {}
    facts["Replications"] = (
        f"{result.replications:,} for each design, with the seed {result.seed}. All estimators use the same samples. "
        "Each mean is over the replications in which the estimator has a value."
    )
    sets = result._versions or [current_versions()]
    return facts | {"Versions": "; ".join(", ".join(map(" ".join, each.items())) for each in sets)}


def _figures(result: StudyResult) -> Iterator[Figure]:
    """Those that the study has something to show in."""
    layout, words = result._layout, pd.DataFrame(result._layout.estimators, dtype=object)
    fewest = min(range(len(layout.designs)), key=lambda index: result._tallies[index].outcomes[0])
    for number, (quantity, own) in enumerate(words.groupby("quantity", sort=False), 1):
        height = min(max(3.0, 0.9 + len(layout.designs) * (0.12 + 0.035 * len(own)), 0.28 * len(own)), 9.0)
        against = f"Each approximation against the exact posterior's estimate of {quantity}, sample by sample."
        for name, caption, draw, size in (
            ("mse", f"Mean squared error of {quantity}.", study_plots.mse, height),
            ("coverage", f"Coverage of the intervals of {quantity}.", study_plots.coverage, 0.8 * height),
            ("approximation", against, partial(study_plots.approximation, design=fewest), 4.2),
        ):
            with suppress(InputError):
                yield Figure.of(
                    file_name(name, number, quantity), caption, partial(draw, result, quantity=quantity), 7, size
                )
