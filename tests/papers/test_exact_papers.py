from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.papers.catalogue import PACKAGES, copy_studies
from jaxweibull.papers.verdicts import judge

SHANUBHOGUE = "shanubhogue-jiheel-2013"


def test_all_630_relative_risks():
    correct = pd.read_csv(Path(__file__).with_name("relative_risks.csv"), comment="#", dtype={"table": str})
    rows = jw.reproduce(SHANUBHOGUE).merge(correct, on=["table", "design"], validate="one_to_one")
    assert len(rows) == 630
    np.testing.assert_allclose(rows["computed"], rows["correct"], rtol=0, atol=1e-6)
    right = rows[rows["verdict"] == "agrees"]
    assert len(right.query("table == '1' and design.str.contains('b=8')", engine="python")) == 42


def test_the_causes_recover_every_printed_relative_risk():
    rows = jw.reproduce(SHANUBHOGUE, causes=True).drop_duplicates(["table", "design"], keep="last")
    assert list(rows["verdict"]) == ["agrees"] * 630


def test_the_sixth_table_is_computed_without_a_verdict():
    rows = jw.reproduce(SHANUBHOGUE, tables=6)
    assert (rows["computed"] > 0).all()
    assert rows["verdict"].isna().all()


def test_lees_crossovers(tmp_path):
    tables = ["figure-1", "figure-2"]
    rows = jw.reproduce("lee-cho-chai", tables=tables, figures=tmp_path)
    np.testing.assert_allclose(rows["computed"], [1.1844, 1.0952], atol=5e-5)
    assert list(rows["verdict"]) == ["differs"] * 2
    assert list(jw.reproduce("lee-cho-chai", tables=tables, causes=True)["verdict"]) == ["agrees"] * 2
    assert [path.read_bytes()[1:4] for path in tmp_path.iterdir()] == [b"PNG"] * 2


def test_a_verdict_allows_for_both_simulations():
    cells = pd.DataFrame({"printed": [1.049, 1.051, 1.00009, 1.0002, 1.0]})
    values = pd.DataFrame({"computed": [1, 1, 1, 1, np.nan], "mcse": [0.01, 0.01, np.nan, np.nan, np.nan]})
    assert list(judge(cells, values, 1000, 1000)["verdict"]) == ["agrees", "differs", "agrees", "differs", "differs"]


@pytest.mark.parametrize("paper", PACKAGES)
def test_a_papers_study_files_are_ordinary_ones(paper, tmp_path):
    paths = copy_studies(paper, tmp_path)
    assert paths
    assert all(jw.Study.load(path).replications >= 300 for path in paths)
