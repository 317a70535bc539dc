"""`jaxweibull plan`."""

import json

import pytest
import typer
from typer.testing import CliRunner

from jaxweibull.cli.plan import plan
from jaxweibull.errors import InputError

SIZES = ["--units", "10", "--failures", "5"]


def run(*arguments):
    app = typer.Typer()
    app.command()(plan)
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def test_json_has_the_best_scheme_first():
    result = json.loads(run(*SIZES, "--criterion", "quantile:0.1", "--format", "json").stdout)
    best = result["rows"][0]
    assert (best["scheme"], best["efficiency"], best["within_limits"]) == ("0,0,5,0,0", 1.0, True)
    assert best["value"] == pytest.approx(0.6262625612, rel=1e-8)
    assert (result["proven"], result["examined"], result["max_duration"]) == (True, 126, None)


def test_the_table_names_the_standard_schemes():
    text = run(*SIZES).stdout
    assert all(words in text for words in ["0,5,0*3", "Proven optimal", "type-II", "withdraw-first"])


def test_planning_values_and_limits_reach_the_search():
    options = [
        "--shape",
        "2",
        "--scale",
        "100",
        "--max-duration",
        "95",
        "--max-withdrawals",
        "3",
        "--top",
        "2",
    ]
    result = json.loads(run(*SIZES, *options, "--format", "json").stdout)
    assert (result["shape"], result["scale"]) == (2, 100)
    assert [row["within_limits"] for row in result["rows"]] == [True, True, False, False]
    assert 70 < result["rows"][0]["duration"] <= 95
    assert max(map(int, result["rows"][0]["scheme"].split(","))) <= 3


def test_a_local_search_warns_where_the_format_cannot_say_so():
    result = run("--units", "20", "--failures", "10", "--local", "--format", "csv")
    assert result.stdout.startswith("scheme,value,efficiency,duration,time_on_test")
    assert "not proven optimal" in result.stderr


def test_the_plot_is_written(tmp_path):
    run(*SIZES, "--plot", str(tmp_path / "plan.png"))
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "message"), [("plan.txt", "must end in"), ("absent/plan.png", "no folder")])
def test_a_plot_that_cannot_be_written_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        run(*SIZES, "--plot", str(tmp_path / name))


def test_an_impossible_request_is_refused():
    with pytest.raises(InputError, match="more failures"):
        run("--units", "4", "--failures", "5")
