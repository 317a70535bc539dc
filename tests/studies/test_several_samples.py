import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator

TRUTH = {"a": {"shape": 1, "scale": 1}, "b": {"shape": 3, "scale": 1.5}}
LEVELS = {"levels": [{"volts": v} for v in (10, 20, 40)], "covariates": "log:volts", "at": {"volts": 5}}
ACCELERATED = {"shape": 2, "intercept": 6, "coef:volts": -2}


def drawn(count, **settings):
    batch = Simulator(jw.Study(**settings, methods="maximum")).estimation(0).samples
    return samples(batch.source, batch.stream_key, np.arange(count))


@pytest.mark.parametrize("key", ["groups", "modes"])
def test_a_joint_test_and_failure_modes_are_distributed_as_the_tests_themselves(key):
    random, scheme, real = np.random.default_rng(0), [2, 0, 3, 0, 2], []
    for _ in range(1500):
        first, second = random.exponential(size=12), 1.5 * random.weibull(3, 12)
        of_b = np.arange(12) >= 5 if key == "groups" else second < first
        on_test, totals = list(zip(np.where(of_b, second, first), of_b, strict=True)), np.zeros(3)
        for leaving in scheme:
            on_test.remove(failure := min(on_test))
            on_test = [on_test[i] for i in random.permutation(len(on_test))]
            gone = sum(own or key == "modes" for _, own in [failure, *on_test[:leaving]])
            totals, on_test = (
                np.add(totals, [failure[1], failure[0] * failure[1], failure[0] * gone]),
                on_test[leaving:],
            )
        real.append(totals)
    design = {"design": "joint", "scheme": scheme, "units": [5, 7]} if key == "groups" else scheme
    b = drawn(4096, **{key: ["a", "b"]}, truths=TRUTH, schemes=[design]).given[1]
    ours = np.column_stack([b.weights.failed.sum(1), np.vecdot(b.time, b.weights.failed), np.vecdot(b.time, b.units)])
    assert (stats.ks_2samp(ours, real, method="asymp").pvalue > 1e-4).all()


@pytest.mark.slow
def test_a_replication_of_a_regression_is_the_fit_of_its_rows(tmp_path):
    each = {"design": "each", "schemes": ["type-i units=8 time=4", "0*4,3", "1*4"]}
    settings = LEVELS | {"truths": ACCELERATED, "schemes": [each]}
    result = jw.simulate(jw.Study(**settings, methods="maximum", replications=2000), out=tmp_path)
    rows, sample = jw.load(tmp_path).summary(), drawn(1, **settings)
    assert list(rows["truth"]) == pytest.approx([2, 6, -2, np.exp(6) / 25]) and rows["units"][0] == 24
    assert abs(rows["bias"][2]) < 0.1
    volts = 20 * np.exp(sample.given.offsets[0, 0])
    frame = pd.DataFrame({"time": sample.time[0], "count": sample.weights.failed[0], "volts": volts})
    data = jw.read(frame.assign(removed=sample.weights.censored[0]), keep="volts", count="count", removed="removed")
    alone = jw.compare(data, "maximum", covariates="log:volts", at={"volts": 5}, intervals="wald")
    np.testing.assert_allclose(result.estimates["estimate"][0, 0], alone["estimate"], rtol=1e-7)
    with pytest.raises(jw.InputError, match="differs in levels"):
        jw.simulate(
            jw.Study(**settings | {"levels": [{"volts": v} for v in (10, 21, 40)]}, methods="maximum"), out=tmp_path
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {
            "groups": ["a", "b"],
            "truths": TRUTH,
            "quantities": ["stress-strength:a,b", "mean of b"],
            "methods": "maximum",
        },
        {"modes": ["a", "b"], "truths": TRUTH, "quantities": ["share:b", "shape:a"], "methods": ["maximum", "lindley"]},
        LEVELS
        | {"truths": ACCELERATED, "quantities": "coef:volts", "methods": ["maximum", "nuts"], "replications": 100},
        LEVELS
        | {
            "truths": ACCELERATED,
            "schemes": "inspections units=80 times=0.2,0.5,1,2,5 withdraw=0",
            "methods": "maximum",
            "quantities": "shape",
        },
    ],
)
def test_several_samples_give_estimates_and_intervals_that_cover(settings):
    rows = jw.simulate(
        jw.Study(**{"schemes": "0*79,20", "replications": 500, "intervals": "wald"} | settings)
    ).summary()
    assert (rows["ok"] > 0.97 * rows["replications"]).all() and (rows["bias"] ** 2 < 0.2 * rows["mse"]).all()
    rows = rows.dropna(subset="coverage")
    assert ((rows["coverage"] - 0.95).abs() < 4 * np.sqrt(0.0475 / rows["intervals"])).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"groups": ["a", "b"], "schemes": [{"design": "joint", "scheme": "1*5", "units": [4, 4]}]}, "is for 10 units"),
        ({"groups": ["a", "b"], "schemes": [{"design": "each", "schemes": ["0*5"]}]}, "each of the 2 samples"),
        ({"groups": ["a", "b"], "quantities": "mean"}, "Say which group"),
        ({"groups": list("abcdefgh")}, "the limit is 14"),
        ({"modes": ["a", "b"], "schemes": "inspections units=9 times=1 withdraw=0"}, "not inspections"),
        ({"schemes": [{"design": "joint"}]}, "groups or levels"),
        (LEVELS | {"truths": ACCELERATED, "objectives": "spacings"}, "not defined with covariates"),
        (LEVELS | {"truths": ACCELERATED, "intervals": "pivotal"}, "Pivotal intervals are for"),
    ],
)
def test_what_cannot_be_studied_is_refused(settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.Study(**{"truths": {"shape": 1, "scale": 1}, "schemes": "0*9"} | settings)
