"""The command line on field data, and on requests that would once have been half heard."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from scipy import optimize, stats

import jaxweibull as jw
from jaxweibull.cli.main import app, main

EXAMPLES = Path(__file__).parents[2] / "examples"
CHART = EXAMPLES / "warranty-chart.csv"
QUICK = ("--method", "maximum", "--interval", "wald")


@pytest.mark.parametrize("name", ["fit", "predict", "censor", "study", "reproduce", "plan"])
def test_no_option_that_takes_one_value_may_be_repeated(command, name):
    parser = typer.main.get_command(app).commands[name]
    options = [each for each in parser.params if each.param_type_name == "option"]
    for flag in [each.opts[0] for each in options if not (each.multiple or each.is_flag)]:
        with pytest.raises(jw.InputError, match=f"{flag} takes one value, but is given 2 times"):
            parser.make_context(name, [flag, "1", f"{flag}=2"])
    result = command(name, "--format", "csv", "--format", "json")
    assert (result.code, result.out) == (2, "")
    assert "--format takes one value" in result.err


@pytest.mark.parametrize("request_", [("fit",), ("predict", "--future", "1")])
def test_one_model_is_fitted(command, request_):
    result = command(*request_, "--dataset", "gdp-growth", "--model", "weibull", "--model", "gamma")
    assert result.code == 2
    assert "--model is given more than once" in result.err


def test_the_flags_reach_the_reader(command, tmp_path):
    path = tmp_path / "pumps.csv"
    path.write_text("a,b\n01/02/2023,03/04/2023\n02/02/2023,05/06/2023\n")
    common = ("censor", path, "--start-column", "a", "--end-column", "b", "--as-of", "2024-01-01", "--scheme", "0,0")
    for flag, ages in (("--day-first", [61, 123]), ("--month-first", [61, 93])):
        assert [row["time"] for row in command(*common, flag, "--format", "json").json["rows"]] == ages
    assert "applies to a file" in command("fit", "--dataset", "gdp-growth", "--day-first").err


def test_two_groupings_are_crossed_and_written_whole_under_a_windows_code_page(tmp_path, monkeypatch):
    lots = {"Завод/X": [21, 40, 55], "Завод/Y": [34, 47, 68], "b/X": [118, 152, 181]}
    rows = [f"{time},{label.replace('/', ',')}" for label, times in lots.items() for time in times]
    path = tmp_path / "lots.csv"
    path.write_text("\n".join(["time,lot,plant", *rows]), "utf-8")
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), "--by", "lot", "--by", "plant", *QUICK, "--quantity", "shape", "--format", "csv"])
    shapes = pd.read_csv(io.BytesIO(written.getvalue())).groupby("group")["estimate"].first()
    for label, times in lots.items():
        assert shapes[label] == pytest.approx(stats.weibull_min.fit(times, floc=0)[0], rel=1e-4)


@pytest.mark.parametrize("asked", [("--horizon", "2000"), ("--periods", "2")])
def test_survivors_are_not_counted_under_a_condition_that_would_be_ignored(command, asked):
    path = EXAMPLES / "motorettes.csv"
    result = command("predict", path, "--covariate", "arrhenius:celsius", "--at", "celsius=55", *asked)
    assert result.code == 2
    assert "(--at) does not apply to a count" in result.err


@pytest.mark.parametrize("asked", [{"horizon": 2}, {"periods": 2}, {"withdrawn": True}])
def test_survivors_of_fractional_weight_are_not_counted_as_one_each(asked):
    with pytest.raises(jw.InputError, match="weights are not whole"):
        jw.predict(jw.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 0, 0], weights=[2.001] * 6), **asked)


@pytest.mark.slow
def test_the_remedies_for_fractional_weights_count_every_survivor():
    times, failed = [1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 0, 0]
    rounded = jw.LifeData(times, failed, weights=[2] * 6)
    counted = jw.LifeData(times, failed, [1, 1, 1, 1, 2, 2], weights=[2.001] * 4 + [1, 1])
    for data in (rounded, counted):
        row = jw.predict(data, 2, methods="maximum").iloc[0]
        assert (row["units"], row["estimate"]) == (4, pytest.approx(2.013, abs=0.002))


@pytest.mark.parametrize(("periods", "exact_shape", "excess"), [(5, 1.6, 1.5), (12, 1.3, 1.2)])
def test_only_intervals_recover_a_constant_hazard_from_a_chart(periods, exact_shape, excess):
    shipped, life = 10**8, stats.expon(scale=20 * periods)
    rows = [
        [start, shipped, *np.round(shipped * np.diff(life.cdf(np.arange(periods + 1) - start)))]
        for start in range(periods)
    ]
    chart = pd.DataFrame(rows, columns=["Month", "Shipped", *map(str, range(1, periods + 1))])

    def shape_and_excess(layout):
        data = jw.read(chart, layout=layout)
        fit = jw.fit(data)
        fitted = stats.weibull_min(fit.estimate("shape"), scale=fit.estimate("scale"))
        ages, units = data.times[~data.failed], data.counts[~data.failed]
        returns = units @ (1 - fitted.sf(ages + 1) / fitted.sf(ages))
        return fit.estimate("shape"), returns / (units.sum() * life.cdf(1))

    assert shape_and_excess("nevada-intervals") == pytest.approx((1, 1), abs=1e-4)
    assert shape_and_excess("nevada") == pytest.approx((exact_shape, excess), abs=0.05)  # as the manual rounds them


@pytest.mark.slow
def test_a_chart_gives_the_returns_of_each_coming_period(command):
    data = jw.read(CHART, layout="nevada")
    ages, units = data.times[~data.failed], data.counts[~data.failed]

    def cost(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -data.counts @ np.where(data.failed, life.logpdf(data.times), life.logsf(data.times))

    shape, scale = np.exp(optimize.minimize(cost, [1, 2], method="Nelder-Mead", tol=1e-10).x)
    life = stats.weibull_min(shape, scale=scale)
    chances = [(life.sf(ages + period) - life.sf(ages + period + 1)) / life.sf(ages) for period in range(3)]

    asked = ("--layout", "nevada", "--periods", 3, "--horizon", 3, "--steps", 3, "--format", "json")
    rows = pd.DataFrame(command("predict", CHART, *asked).json["rows"]).set_index(["method", "quantity"])
    labels = ["failures:0-1", "failures:1-2", "failures:2-3"]
    assert list(rows.loc["maximum"].loc[labels, "estimate"]) == pytest.approx([units @ each for each in chances], 1e-5)
    figures = ["estimate", "median", "lower", "upper"]
    for _, own in rows.groupby("method"):
        own = own.droplevel("method")
        assert list(own.loc[labels[0], figures]) == pytest.approx(list(own.loc["failures:1", figures]))
        assert own.loc[labels, "estimate"].sum() == pytest.approx(own.loc["failures:3", "estimate"])
        for label, chance in zip(labels, chances, strict=True):  # wider than if the fit were the truth
            spread = 1.96 * np.sqrt(units @ (chance * (1 - chance)))
            assert own.loc[label, "lower"] < units @ chance - spread < units @ chance + spread < own.loc[label, "upper"]


def test_a_family_without_its_heading_is_told_to_add_it(command, tmp_path):
    path = tmp_path / "family.toml"
    path.write_text('name = "own"\nparameters = { lam = "rate" }\ncumulative_hazard = "lam*t"\n')
    asked = ("fit", "--dataset", "gdp-growth", "--family", path, *QUICK)
    assert "Put a line [family] above" in command(*asked).err
    path.write_text("[family]\n" + path.read_text())
    assert command(*asked).code == 0
