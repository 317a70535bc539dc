"""The plots of a study, against its replications."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxweibull as jw
from jaxweibull.report import canvas

STUDY = jw.Study(
    truths=[{"shape": 1.5, "scale": 1}, {"shape": 0.7, "scale": 1}],
    schemes=["0*9,10", "10,0*9"],
    replications=300,
    methods=["maximum", "lindley", "quadrature"],
    quantities="scale",
    fix=["shape"],
    intervals=["wald"],
    level=0.9,
)


@pytest.fixture(scope="module")
def result():
    return jw.simulate(STUDY)


def check(bars, values):
    """The points are the means of `values` by design, and the bars reach 1.96 standard errors."""
    points, _, (segments,) = bars
    assert np.asarray(points.get_xdata(), float) == pytest.approx(values.mean(axis=1))
    widths = [np.ptp(segment[:, 0]) for segment in segments.get_segments()]
    assert widths == pytest.approx(2 * 1.96 * stats.sem(values, axis=1))


def test_mse_by_design(result, drawn):
    ax = jw.plot.mse(result)
    for label, method in [("ML", "maximum"), ("lindley", "lindley")]:
        check(drawn(ax, label), (result.select(method=method)["estimate"].to_numpy() - 1) ** 2)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == [f"{scheme}; shape {shape}" for shape in (1.5, 0.7) for scheme in STUDY.schemes]


def test_coverage_beside_the_nominal_level(result, drawn):
    ax, own = jw.plot.coverage(result), result.select(method="maximum")
    check(drawn(ax, "ML, wald"), ((own["lower"] <= 1) & (own["upper"] >= 1)).to_numpy().astype(float))
    assert drawn(ax, "Nominal 90%").get_xdata()[0] == 0.9


def test_each_approximation_stands_against_the_same_samples_exact_estimate(result, drawn):
    expected = [result.select(method=method)["estimate"][2] for method in ("quadrature", "lindley")]
    assert pytest.approx(np.array(expected)) == drawn(jw.plot.approximation(result, design=2), "lindley").get_xydata().T


def test_a_plot_with_nothing_to_draw_says_why(result):
    bare = jw.simulate(
        jw.Study(truths=[{"shape": 1, "scale": 1}], schemes=["5"], methods="maximum", quantities="shape")
    )
    for call, message in [
        (lambda: jw.plot.mse(bare), "no estimator has a finite mse"),
        (lambda: jw.plot.coverage(bare), "measured no intervals"),
        (lambda: jw.plot.approximation(bare), "no approximation beside an exact method"),
        (lambda: jw.plot.approximation(jw.simulate(STUDY, keep=False)), "kept only the summary"),
        (lambda: jw.plot.approximation(result, design=4), "from 0 to 3"),
        (lambda: jw.plot.mse(result, quantity="mean"), "Choose from: scale"),
        (lambda: jw.plot.mse(result.summary()), "not a DataFrame"),
    ]:
        with pytest.raises(jw.InputError, match=message):
            call()


@pytest.mark.parametrize("inches", [2.3, 7])
def test_a_log_axis_has_room_for_its_labels(inches):
    figure = Figure(figsize=(inches, 2))
    ax = figure.add_subplot()
    canvas.log_scale(ax, "x", 0.015, 3.5)
    figure.draw_without_rendering()
    labels = [each for each in ax.get_xticklabels() if 0.015 <= each.get_position()[0] <= 3.5]
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= 5 and all(left.x1 < right.x0 for left, right in pairwise(boxes))
