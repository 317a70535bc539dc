import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.report.paper.study_tables import rounded, study_tables

ODD = "a_b & 100% <i>$x^2$ \\input{x} β 試"
FORMULA = "1 \N{MINUS SIGN} exp(\N{MINUS SIGN}<var>a</var>\N{THIN SPACE}<var>t</var>)"
FILE = f"""
family = {{ name = '{ODD}', parameters = {{ a = "rate" }}, cdf = "1 - exp(-a * t)" }}
truths = [{{ a = 0.2 }}]
schemes = ["0*4,5", {{ design = "type-i", units = 6, time = 2 }}]
methods = ["maximum", "lindley", "quadrature"]
quantities = {{ '{ODD}' = "a", "=life" = "1 / a" }}
priors.'{ODD}' = {{ a = "gamma(0.5, rate=1)" }}
priors.strong = {{ a = "gamma(mean=0.2, variance=0.002)" }}
intervals = ["wald", "equal-tailed"]
replications = 400
data = {{ source = "test.csv", censor = "1*3", families = ["weibull"], predict = {{ withdrawn = true }} }}
plans = ["a", "quantile:0.5"]
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "study.toml").write_text(FILE, "utf-8")
    (folder / "test.csv").write_text("time\n1\n2.5\n3\n4.2\n7\n11\n")
    study = jw.Study.load(folder / "study.toml")
    result = jw.simulate(study, out=folder / "stored")
    jw.write_paper(result, folder / "paper", study=study)
    return folder, study, result


def test_named_priors_give_what_each_gives_alone_on_the_same_samples(written):
    _, study, result = written
    rows = result.summary()
    assert list(rows["prior"][:4]) == [None, None, ODD, ODD] and (rows["method"] == "maximum").sum() == 4
    alone = jw.simulate(study.replace(priors=None, prior={"a": "gamma(20, rate=100)"})).summary()
    together = rows[rows["prior"] != ODD].drop(columns="prior").reset_index(drop=True)
    pd.testing.assert_frame_equal(together, alone, rtol=1e-7)
    own = result.select(prior="strong", method="quadrature", quantity=ODD, design="progressive")
    total = 5 / result.select(method="maximum", quantity=ODD, design="progressive")["estimate"]
    np.testing.assert_allclose(own["estimate"], 25 / (100 + total), rtol=1e-6)


def test_the_best_is_marked_only_beyond_the_paired_error(written):
    result, marked = written[2], 0
    for table in study_tables(result)[:4]:
        for _, rows in table.data.groupby("design", sort=False):
            chosen = [
                result.select(design=row.design, method=row.method, quantity=row.quantity, prior=row.prior)
                for row in rows[rows["valid"] > 2 * rows["formal"]].itertuples()
            ]
            errors = [((each["estimate"] - each["truth"]) ** 2).to_series() for each in chosen]
            critical = stats.norm.isf(0.05 / (len(errors) * (len(errors) - 1)))
            errors = [each.clip(upper=1e140) for each in errors]  # whose squares are finite
            wins = [all((a - b).mean() < -critical * (a - b).sem() for b in errors if b is not a) for a in errors]
            rivals = rows[rows["valid"] > 2 * rows["formal"]]
            least, next_least, *_ = sorted(map(float, map(rounded, rivals["mse"], rivals["mse_mcse"])))
            assert rows["best"].sum() == (any(wins) and least < next_least)
            marked += rows["best"].sum()
    assert marked >= 4


def test_the_folder_counts_what_is_missing_and_keeps_text_as_text(written):
    folder, _, result = written
    page, tables = (folder / "paper/index.html").read_text("utf-8"), sorted((folder / "paper/tables").iterdir())
    missing = int((result.select(design="type-i")["observed_failures"] == 0).sum())
    assert f"{missing} of 400 replications had no estimate" in tables[1].read_text() and missing > 0
    assert "<i>" not in page and "&lt;i&gt;" in page and "://" not in page and FORMULA in page
    assert "Real example" in page and "Versions" in page
    assert all(r"\input{x}" not in path.read_text("utf-8") for path in tables if path.suffix == ".tex")
    assert "'=life" in (folder / "paper/summary.csv").read_text("utf-8")
    assert len(list((folder / "paper/figures").glob("approximation*.pdf"))) == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_latex_compiles_and_fits(written, tmp_path):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", f"-output-directory={tmp_path}", "main.tex"]
    done = subprocess.run(command, cwd=written[0] / "paper", capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout


def test_the_plans_and_the_predictions_of_an_exponential_have_their_closed_forms(written):
    plans = pd.read_csv(written[0] / "paper/tables/plans.csv").query("design == 'progressive'")
    assert list(plans["criterion"]) == ["a", "quantile:0.5"] and set(plans["scheme"]) == {"0*4,5"}
    np.testing.assert_allclose(plans["value"], [0.2**2 / 5, 1 / 5])
    rows = pd.read_csv(written[0] / "paper/tables/example-predictions.csv").query("method == 'maximum'")
    np.testing.assert_allclose(rows["estimate"] - rows["age"], 2 * rows["age"].sum() / 3, rtol=1e-6)


def test_a_stored_study_is_enough_and_other_files_are_safe(written, command, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxweibull.studies.blocks.Simulator.compute", None)
    folder = shutil.copytree(written[0] / "paper", tmp_path / "paper")
    (folder / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in folder.glob("*/0*")}
    assert command("study", written[0] / "stored", "--paper", folder).code == 0
    assert before == {path: path.read_bytes() for path in folder.glob("*/0*")} and (folder / "notes.txt").exists()
    assert not list(folder.glob("*/example*")) and FORMULA in (folder / "index.html").read_text("utf-8")
    (folder / "main.tex").write_text("edited")
    assert "main.tex has been edited" in command("study", written[0] / "stored", "--paper", folder).err
    (tmp_path / "summary.csv").write_text("mine")
    assert "not written by jaxweibull" in command("study", written[0] / "stored", "--paper", tmp_path).err
    assert (tmp_path / "summary.csv").read_text() == "mine" and not (tmp_path / "main.tex").exists()


def test_a_real_example_without_its_known_values_is_refused_before_the_study(command, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxweibull.studies.blocks.Simulator.compute", None)
    text = 'truths = [{ shape = 2, scale = 1 }]\nschemes = ["0*5"]\nfix = ["shape"]\ndata = "insulating-fluid"'
    (tmp_path / "a.toml").write_text(text)
    assert "known values themselves" in command("study", tmp_path / "a.toml", "--paper", tmp_path / "paper").err


@pytest.mark.slow
def test_an_estimate_that_does_not_exist_is_marked():
    study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", quantities="mean", replications=20)
    (table,) = study_tables(jw.simulate(study))
    assert [each.marks for each in table.rows[0][0][-3:]] == ["", "a", "b"] and table.rows[0][0][-1].text == "-"
    assert "value is formal" in table.notes[0] and table.notes[1] == "b: The Bayes estimate does not exist."


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.12345, 0.0021, "0.123"),
        (-0.0004, 0.02, "0.00"),
        (1234.5, 31, "1230"),
        (3.21e9, 2e8, "3.2e+09"),
        (1, 0, "1"),
        (0.008, 1e-19, "0.008"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert rounded(value, error) == text
