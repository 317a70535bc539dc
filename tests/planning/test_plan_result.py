"""How a plan reads, in tables, text and its plot."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxweibull.errors import InputError
from jaxweibull.planning.search import best_scheme
from jaxweibull.report.plan_plots import tradeoff


def test_the_standard_schemes_stand_beside_the_best_few():
    rows = best_scheme(20, 5, top=2).summary()
    assert rows["label"].tolist() == ["", "", "withdraw-first", "type-II"]
    assert rows["scheme"].tolist()[2:] == ["15,0,0,0,0", "0,0,0,0,15"]
    assert rows["value"].is_monotonic_increasing
    assert rows["within_limits"].all()


def test_a_standard_scheme_among_the_best_is_listed_once():
    rows = best_scheme(20, 5, "a", top=3).summary()
    assert rows["label"].tolist() == ["withdraw-first", "", "", "type-II"]
    assert best_scheme(4, 4).summary()["label"].tolist() == ["type-II, withdraw-first"]


@pytest.mark.parametrize(("criterion", "power"), [("d", 0.5), ("a", 1), ("quantile:0.1", 1)])
def test_efficiency_is_on_the_scale_of_one_variance(criterion, power):
    plan = best_scheme(12, 4, criterion)
    rows = plan.summary()
    np.testing.assert_allclose(rows["efficiency"], (plan.value / rows["value"]) ** power, rtol=1e-14)


def test_a_scheme_that_breaks_a_limit_is_flagged_and_last():
    plan = best_scheme(20, 5, max_duration=1.0)
    last = plan.summary().iloc[-1]
    assert (last["label"], last["within_limits"]) == ("withdraw-first", False)
    assert last["efficiency"] > 1
    assert "withdraw-first, breaks a limit" in repr(plan)
    assert best_scheme(20, 5, max_withdrawals=14).summary()["within_limits"].tolist()[-3:] == [
        True,
        False,
        False,
    ]


def test_text_and_html_name_the_scheme_and_whether_it_is_proven():
    plan = best_scheme(20, 5)
    for text in repr(plan), plan._repr_html_():
        assert "n = 20, m = 5: 0,15,0*3" in text
        assert "Proven optimal: every scheme was examined (3,876)" in text
    assert "no maximum likelihood estimate" in repr(best_scheme(20, 1))


def test_the_plot_shows_the_front_the_best_and_the_limit():
    plan = best_scheme(20, 5, max_duration=1.0)
    ax = Figure().add_subplot()
    assert tradeoff(plan, ax) is ax
    lines = {line.get_label().partition(":")[0]: line.get_xydata() for line in ax.lines}
    np.testing.assert_array_equal(lines["Pareto front"], plan.pareto_front()[["duration", "efficiency"]])
    assert lines["Best"].tolist() == [[plan.duration, 1.0]]
    assert lines["Limit on duration"][0, 0] == 1.0
    assert {"Ordinary Type-II", "Withdraw first (breaks a limit)"} <= set(lines)


def test_the_plot_refuses_other_results():
    with pytest.raises(InputError, match="result of best_scheme"):
        tradeoff("0,5,0,0,0")
