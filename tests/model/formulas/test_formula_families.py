import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxweibull as jw
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.quantities import Quantity

FLUID = jw.datasets.load("insulating-fluid")


class ByHazard(stats.rv_continuous):
    def _sf(self, t):
        return np.exp(-self.cumulative(t))

    def _pdf(self, t):
        return self.cumulative(t + 1e-30j).imag * 1e30 * self._sf(t)

    def _cdf(self, t):
        return -np.expm1(-self.cumulative(t))


def by_hazard(cumulative):
    (made := ByHazard(a=0, b=60)).cumulative = cumulative
    return made


PEERS = {
    "weibull": ((1.5, 2), stats.weibull_min(1.5, scale=2)),
    "weibull3": ((2.5, 2, 0.2), stats.weibull_min(2.5, 0.2, 2)),
    "weibull3:nonnegative": ((2.5, 2, 0.2), stats.weibull_min(2.5, 0.2, 2)),
    "lognormal": ((0.3, 0.7), stats.lognorm(0.7, scale=np.exp(0.3))),
    "gamma": ((2.5, 2), stats.gamma(2.5, scale=2)),
    "normal": ((9, 1.5), stats.norm(9, 1.5)),
    "generalised-exponential": ((2.5, 2), stats.exponweib(2.5, 1, scale=2)),
    "exponential": ((2,), stats.expon(scale=2)),
    "rayleigh": ((2,), stats.rayleigh(scale=2)),
    "inverse-weibull": ((3.5, 2), stats.invweibull(3.5, scale=2)),
    "log-logistic": ((3.5, 2), stats.fisk(3.5, scale=2)),
    "burr12": ((2, 1.5), stats.burr12(2, 1.5)),
    "lomax": ((2.5, 2), stats.lomax(2.5, scale=2)),
    "gompertz": ((0.5, 0.2), stats.gompertz(0.4, scale=2)),
    "chen": ((0.7, 0.3), by_hazard(lambda t: 0.3 * np.expm1(t**0.7))),
    "exponentiated-weibull": ((1.5, 2, 0.6), stats.exponweib(0.6, 1.5, scale=2)),
    "modified-weibull": ((0.3, 0.6, 0.4), by_hazard(lambda t: 0.3 * t**0.6 * np.exp(0.4 * t))),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_agrees_with_scipy(name):
    family, (values, peer) = FAMILIES[name], PEERS[name]
    truth, probabilities = dict(zip(family.ranges, map(float, values), strict=True)), np.array([0.001, 0.3, 0.999])
    times = peer.ppf(probabilities)

    def ours(point):
        def each(kind, arguments):
            return jax.vmap(lambda argument: Quantity(family, kind, argument).value(point))(arguments)

        return each("quantile", probabilities), each("reliability", times), each("hazard", times), family.mean(point)

    with jax.enable_x64():
        found = jax.jit(lambda: ours(family.point(truth)))()
    mean = integrate.quad(peer.sf, 0, 60)[0] if isinstance(peer, ByHazard) else peer.mean()
    for own, theirs in zip(found, (times, 1 - probabilities, peer.pdf(times) / peer.sf(times), mean), strict=True):
        np.testing.assert_allclose(own, theirs, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(FAMILIES)[7:])
def test_every_formula_family_recovers_its_truth_in_a_study(name):
    truth = dict(zip(FAMILIES[name].ranges, PEERS[name][0], strict=True))
    study = jw.Study(model=name, truths=truth, schemes="1*999", methods="maximum", replications=50)
    rows = jw.simulate(study).summary()
    assert (rows["valid"] == 50).all() and (rows["bias"].abs() < 0.25 * rows["truth"]).all()


# The examples Inv_Weibull_Ex and ModifiedWeibull_Ex (Aarset's data, 1987) of MultiBUGS.
FLOODS = [0.602, 0.603, 0.603, 0.615, 0.652, 0.663, 0.688, 0.705, 0.761, 0.77, 0.868, 0.884, 0.898, 0.901, 0.911, 0.918]
FLOODS += [0.935, 0.953, 0.983, 1.009, 1.04, 1.097, 1.097, 1.148, 1.296, 1.343, 1.422, 1.54, 1.555, 1.653]
AARSET = [
    0.1,
    0.2,
    1,
    1,
    1,
    1,
    1,
    2,
    3,
    6,
    7,
    11,
    12,
    18,
    18,
    18,
    18,
    18,
    21,
    32,
    36,
    40,
    45,
    45,
    47,
    50,
    55,
    60,
    63,
    63,
]
AARSET += [67, 67, 67, 67, 72, 75, 79, 82, 82, 83, 84, 84, 84, 85, 85, 85, 85, 85, 86, 86]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "times", "maximum", "ends", "means"),
    [
        ("inverse-weibull", FLOODS, (3.888075, 0.80366815, -3.8247153), [(0, 10), (0, 2)], (3.8641062, 0.80417652)),
        (
            *("modified-weibull", AARSET, (0.062462224, 0.35508102, 0.023293732, -227.15909)),
            *([(0.001, 1)] * 3, (0.071753549, 0.35113923, 0.022824518)),
        ),
    ],
)
def test_published_examples(model, times, maximum, ends, means):
    fit = jw.fit(times, model=model)
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx(maximum, rel=1e-6)
    post = jw.posterior(
        times, {name: f"uniform{end}" for name, end in zip(fit.parameters, ends, strict=True)}, model=model
    )
    assert tuple(map(post.estimate, fit.parameters)) == pytest.approx(means, rel=1e-5)


def test_burr12_on_wingos_data():
    """Wingo's times under progressive Type-I censoring, as the R package bccp gives them."""
    times = [529, 554, 566, 653, 665, 683, 698, 786, 788, 828, 829, 866, 879, 881, 899, 917, 1037, 1050, 1110, 1138]
    data = jw.LifeData(np.r_[times, 250, 500, 750] / 1000, [1] * 20 + [0] * 3, [1] * 20 + [5, 1, 4])
    fit = jw.fit(data, model="burr12")
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx((6.5603871, 2.5971955, 4.5586878), rel=1e-6)


@pytest.mark.slow
def test_a_rates_default_prior_does_not_depend_on_the_unit_of_time():
    times = np.array(AARSET)
    minutes, hours = (jw.compare(each, ["lindley", "quadrature"], model="gompertz") for each in (60 * times, times))
    np.testing.assert_allclose(60 * minutes["estimate"], hours["estimate"], rtol=1e-7)


@pytest.mark.slow
def test_the_weibulls_rate_is_one_over_theta():
    shape, total = "gamma(2, rate=2, low=0.3)", FLUID.times**1.2 @ FLUID.counts
    settings = {
        "methods": ["lindley", "quadrature"],
        "losses": ["squared", "entropy:1"],
        "quantities": ["rate", "mean"],
    }
    on_rate = jw.compare(FLUID, prior={"shape": shape, "rate": "gamma(2, rate=9, high=0.2)"}, **settings)
    on_theta = jw.compare(FLUID, prior={"shape": shape, "theta": "inverse-gamma(2, scale=9, low=5)"}, **settings)
    np.testing.assert_allclose(on_rate["estimate"], on_theta["estimate"], rtol=1e-6)
    assert list(on_rate["status"]) == list(on_theta["status"])
    known = {"prior": {"rate": jw.gamma_prior(0.25, 1 / 32)}, "fix": {"shape": 1.2}, "quantities": "rate"}
    rows = jw.compare(FLUID, ["closed-form", "quadrature"], losses=["squared", "linex:-200"], **known)
    assert list(rows["estimate"][:2]) == pytest.approx([10 / (8 + total)] * 2) and rows["status"][2] == "does-not-exist"
    assert jw.fit(FLUID, fix={"rate": 0.1}).estimate("theta") == pytest.approx(10)
    assert jw.fit(FLUID).estimate(lambda shape, rate=3: shape * rate) == pytest.approx(
        3 * jw.fit(FLUID).estimate("shape")
    )
    with pytest.raises(jw.InputError, match="not both"):
        jw.posterior(FLUID, {"rate": "power(0)", "theta": "power(0)"})


@pytest.mark.slow
def test_families_are_ranked_with_one_flag(command, tmp_path):
    (own := tmp_path / "own.toml").write_text('family = { parameters = { a = "scale" }, survival = "exp(-t / a)" }')
    flags = "--family", own, "--families", "lomax,weibull,lognormal", "--plot", tmp_path / "a.pdf", "--format", "json"
    rows = command("fit", "--dataset", "ball-bearings", *flags).json["rows"]
    assert [row["family"] for row in rows] == ["lognormal", "weibull", "family", "lomax"]
    times = (data := jw.datasets.load("ball-bearings")).times.repeat(data.counts)
    assert rows[2]["aic"] == pytest.approx(2 - 2 * stats.expon(scale=times.mean()).logpdf(times).sum())
    assert rows[2]["ad_p"] < 0.01 < rows[0]["ad_p"] and rows[3]["status"] == "does-not-exist"
    assert (tmp_path / "a.pdf").exists()
    for other in (["--method", "nuts"], ["--level", 0.9], ["--common-shape"]):
        assert f"{other[0]} does not apply" in command("fit", "--dataset", "gdp-growth", *flags, *other).err


def test_a_ranking_by_a_test_that_does_not_apply_is_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr("jaxweibull.analysis.family_ranking.fit", None)
    with pytest.raises(jw.InputError, match="Rank by aic or bic"):
        jw.rank_families(jw.LifeData.intervals([1, 2, 3], [2, 4, 5]), by="ks")


@pytest.mark.parametrize(
    ("cumulative_hazard", "power"),
    [
        ("(t/b)^a + t/b", 1),
        ("sqrt(b*t) * exp(-a/(b*t))", -1),
        ("a * b^2 * t^2 + log(1 + b*t)", None),  # b is a rate, but the formula does not show it
        ("a*t + b*t", None),
        ("(b*t)^a + t/b", None),
        ("b*t * (1 + b)^a", None),
        ("max(b*t, t^a / 1000)", None),
    ],
)
def test_a_scale_is_split_off_only_if_it_does_nothing_but_stretch_time(cumulative_hazard, power):
    family = jw.Family("own", {"a": "positive", "b": "positive"}, cumulative_hazard)
    assert family._time_scale == (power and ("b", power))
    with jax.enable_x64():
        point = family.point({"a": 1.7, "b": 0.3})
        median, mean = jax.jit(lambda: (family.time(point, np.log(np.log(2))), family.mean(point)))()
    names = {"a": 1.7, "b": 0.3, "max": max} | {name: getattr(np, name) for name in ("exp", "log", "sqrt")}

    def survival(t):
        return np.exp(-eval(cumulative_hazard.replace("^", "**"), names | {"t": t}))

    assert survival(float(median)) == pytest.approx(0.5, rel=1e-10)
    assert float(mean) == pytest.approx(integrate.quad(survival, 0, np.inf)[0], rel=1e-7)


def test_an_infinite_mean_has_no_slope_in_the_scale():
    family = FAMILIES["log-logistic"]

    def mean(shape, scale):
        return family.mean(family.point({"shape": shape, "scale": scale}))

    with jax.enable_x64():
        means, slopes = jax.jit(jax.vmap(lambda k: jax.jvp(mean, (k, 3.0), (0.0, 1.0))))(np.array([0.8, 2.0]))
    assert list(np.asarray(means)) == pytest.approx([np.inf, 1.5 * np.pi])
    assert list(np.asarray(slopes)) == pytest.approx([0, np.pi / 2])


def test_a_mean_is_found_where_that_at_a_scale_of_one_would_overflow():
    family = FAMILIES["exponentiated-weibull"]
    shape, scale, log_power = 0.008, 1e-300, 300.0

    def weighted_life(gumbel):
        """With so great a power, (T / scale)^shape is the log of the power plus a standard Gumbel variable."""
        return np.exp(np.log(scale) + np.log(log_power + gumbel) / shape + stats.gumbel_r.logpdf(gumbel))

    with jax.enable_x64():
        mean = jax.jit(family.mean)(family.point({"shape": shape, "scale": scale, "power": np.exp(log_power)}))
    assert float(mean) == pytest.approx(integrate.quad(weighted_life, -10, 200, points=[0, 5])[0], rel=1e-6)
