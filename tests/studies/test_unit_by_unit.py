"""Studies of step stress and of a shared parameter, against tests that are run unit by unit and fitted by hand."""

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw

RUNS = 2000


def progressive(lives, scheme, random):
    """The units in the order of their leaving: each one's position, its time on test, and whether it failed."""
    on_test, rows = list(range(len(lives))), []
    for withdrawn in scheme:
        on_test.remove(failing := min(on_test, key=lives.__getitem__))
        random.shuffle(on_test)
        rows += [(failing, lives[failing], 1), *((unit, lives[failing], 0) for unit in on_test[:withdrawn])]
        on_test = on_test[withdrawn:]
    return np.array(rows).T


def assert_alike(study, by_hand):
    """`by_hand` has a row for each test and a column for each quantity, with NaN where there is no maximum."""
    result = jw.simulate(study)
    ours = np.asarray(result.estimates["estimate"])[0]
    lacking = [np.isnan(each[:, 0]).sum() for each in (ours, by_hand)]
    assert min(lacking) > 20 and stats.fisher_exact([lacking, RUNS - np.array(lacking)]).pvalue > 1e-4
    assert (stats.ks_2samp(ours, by_hand, method="asymp", nan_policy="omit").pvalue > 1e-4).all()
    return result


@pytest.mark.slow
def test_a_step_stress_study():
    """With a known shape k, the scale to the power k is the total of the ages to that power, per failure."""
    random, scheme, by_hand = np.random.default_rng(0), [2, 0, 0, 3, 0, 0, 2], []
    factors = np.geomspace(0.01, 1000, 2001)[:, None]
    for _ in range(RUNS):
        lives = [life if life <= 1 else 1 + (life - 1) / 4 for life in 1.6 * random.weibull(2, 14)]
        _, time, failed = progressive(lives, scheme, random)
        ages, late = np.minimum(time, 1) + factors * np.maximum(time - 1, 0), failed @ (time > 1)
        squares = (ages**2).sum(axis=1) / 7
        best = np.argmax(np.log(ages) @ failed + late * np.log(factors[:, 0]) - 7 * np.log(squares))
        by_hand.append([np.sqrt(squares[best]), factors[best, 0]] if late and best < 2000 else [np.nan] * 2)
    truth = {"shape": 2, "scale": 1.6, "acceleration:2": 4}
    study = jw.Study(truths=truth, fix=["shape"], step_times=1, schemes=[scheme], methods="maximum", replications=RUNS)
    assert "step" in assert_alike(study, np.array(by_hand)).summary()["note"][0]


@pytest.mark.slow
def test_a_study_of_two_groups_that_share_a_shape_on_one_test():
    random, scheme, by_hand = np.random.default_rng(0), [2, 0, 0, 3, 0, 0, 2], []
    shapes = np.geomspace(0.2, 30, 1001)[:, None]
    for _ in range(RUNS):
        unit, time, failed = progressive(np.repeat([2, 1], [6, 8]) * random.weibull(1.5, 14), scheme, random)
        groups = np.array([unit < 6, unit >= 6]).T
        if not (failures := failed @ groups).all():
            by_hand.append([np.nan] * 3)
            continue
        thetas = time**shapes @ groups / failures
        best = np.argmax(7 * np.log(shapes[:, 0]) + shapes[:, 0] * (np.log(time) @ failed) - np.log(thetas) @ failures)
        shape = shapes[best, 0]
        by_hand.append([shape, thetas[best, 0] ** (1 / shape), thetas[best, 0] / thetas[best].sum()])
    study = jw.Study(
        groups=["a", "b"],
        share=["shape"],
        truths={"shape": 1.5, "a": {"scale": 2}, "b": {"scale": 1}},
        schemes=[{"design": "joint", "scheme": scheme, "units": [6, 8]}],
        quantities=["shape", "scale:a", "stress-strength:a,b"],
        methods="maximum",
        replications=RUNS,
    )
    assert_alike(study, np.array(by_hand))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"share": "shape"}, "with groups or modes"),
        ({"groups": ["a", "b"], "share": "shape", "truths": {"a": {"shape": 1}}}, "give it once"),
        ({"step_times": 1}, "has no acceleration:2"),
        ({"step_times": 1, "levels": [{"volts": 1}, {"volts": 2}]}, "levels or step_times"),
    ],
)
def test_what_cannot_be_studied_is_refused(settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.Study(**{"truths": {"shape": 1, "scale": 1}, "schemes": "0*9"} | settings)
