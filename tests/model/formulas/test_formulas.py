import pickle
import random
import re

import jax
import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import jaxweibull as jw
from jaxweibull.inference.expansions.taylor import coefficients
from jaxweibull.model.formulas.evaluation import Evaluation
from jaxweibull.model.formulas.parsing import MAX_DEPTH, MAX_LENGTH, parse_formula

NAMES, AB = {"t": True, "a": True, "b": True, "m": False}, {"a": "positive", "b": "positive"}
POINT = {"a": 1.7, "b": 0.6}
TARGETS = np.array([-300.0, -40, -9, 0, 2.5, 4.5])  # of log H
AS_PRINTED = [
    ("cdf", "1 - exp(-(t/b)^a)"),
    ("cdf", "(1 - exp(-b*t))^a"),
    ("cdf", "1 - (1 + t^a)^(-b)"),
    ("cdf", "exp(-b * t^(-a))"),
    ("cdf", "t^a / (b + t^a)"),
    ("cdf", "1 - (1 - exp(-b/t))^a"),
    ("cdf", "(1 - exp(-(exp(b*t) - 1)))^a"),
    ("survival", "(b / (b + t))^a"),
    ("survival", "1 / (1 + (t/b)^a)"),
    ("survival", "exp(b * (1 - exp(t^a)))"),
    ("survival", "exp(1 - (1 + b*t)^a)"),
    ("cumulative_hazard", "b * log(1 + t^a)"),
    ("cumulative_hazard", "a*t + b*t^2/2"),
]
WITH_SPECIAL_FUNCTIONS = [
    ("cdf", "Phi(a * ln(t/b))"),
    ("cdf", "(1 + erf(a * log(t/b) / sqrt(2))) / 2"),
    ("cdf", "(2 * Phi(t/b) - 1)^a"),
    ("survival", "erfc((t/b)^a)"),
    ("cdf", "gammainc(a, t/b)"),
    ("cdf", "1 - (1 - gammainc(2, t/b))^a"),
    ("cdf", "betainc(a, b, 1 - exp(-t))"),
    ("cdf", "2/pi * asin(1 - exp(-(t/b)^a))"),
    ("cumulative_hazard", "sinh(t/b)^a"),
    ("cumulative_hazard", "a * (cosh(t/b) - 1)"),
    ("cumulative_hazard", "b * max(t, t^a) + abs(digamma(b)) * min(t, t^2)"),
    ("cdf", "(a^(1 - exp(-b*t)) - 1) / (a - 1)"),
]
RENAMED = {
    "Phi": mp.ncdf,
    "gammainc": lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    "betainc": lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
}


def by_mpmath(text, **values):
    """Python's own reading of a formula that a test wrote."""
    return eval(re.sub(r"(?<![\w.])[\d.]+", r"mpf('\g<0>')", text).replace("^", "**"), vars(mp) | RENAMED, values)


def by_differences(function):
    """Six Taylor coefficients at 0, from forward differences that are too short to have an error."""
    step = mp.mpf(10) ** -16
    values = [function(index * step) for index in range(6)]
    return np.array([mp.difference(values, n) / step**n / mp.factorial(n) for n in range(6)], float)


def assert_digits_are_kept(family, form, text, log_times, compiled=jax.jit):
    """Of log H, and of its first five derivatives along a line that moves the time and both parameters."""
    family.check(POINT)

    def exact(log_time, step):
        value = by_mpmath(text, t=mp.exp(log_time + step), a=mp.mpf(1.7) * mp.exp(step), b=mp.mpf(0.6) * mp.exp(-step))
        return mp.log({"cdf": -mp.log(1 - value), "survival": -mp.log(value)}.get(form, value))

    def ours(log_time, step):
        point = family.linked_point({}, {"a": np.log(1.7) + step, "b": np.log(0.6) - step})
        return family._at_place(point, log_time + step).log(family._term)

    with jax.enable_x64(), mp.workdps(240):
        series = np.array(compiled(jax.vmap(lambda x: coefficients(lambda s: ours(x, s), 5)))(log_times)).T
        for log_time, target, found in zip(log_times, TARGETS, series, strict=True):
            wanted = by_differences(lambda s, x=log_time: exact(mp.mpf(x), s))
            assert wanted[0] == pytest.approx(target, abs=1e-9)
            np.testing.assert_allclose(found, wanted, rtol=1e-8, atol=1e-10 * np.abs(wanted).max())


@pytest.mark.slow
@pytest.mark.parametrize(("form", "text"), AS_PRINTED)
def test_a_printed_form_keeps_its_digits_in_both_tails_through_five_derivatives(form, text):
    family = jw.Family("printed", AB, **{form: text})
    with jax.enable_x64():
        log_times = np.array(jax.jit(family.log_time)(family.point(POINT), TARGETS))
    assert_digits_are_kept(family, form, text, log_times)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "text"), WITH_SPECIAL_FUNCTIONS)
def test_a_special_function_keeps_its_digits_in_both_tails_through_five_derivatives(form, text):
    family = jw.Family("printed", AB, **{form: text})
    with np.errstate(all="ignore"):
        height = family._curve(POINT).height
        log_times = [optimize.bisect(lambda x, y=y: height(np.array(x)) - y, -400, 12) for y in TARGETS]
    assert_digits_are_kept(family, form, text, np.array(log_times), compiled=lambda function: function)


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("cdf", "(1 - (1 + b + b*t)/(1 + b)*exp(-b*t))^a"),
        ("survival", "(b*t + a + 1)*exp(-b*t)/(a + 1)"),
        ("survival", "exp(-2*t) * (a + b)/(b + t + a)"),
    ],
)
def test_a_lindley_form_keeps_its_digits_in_the_lower_tail(form, text):
    log_times = np.array([-200.0, -40, -20, -5, 0, 3])
    found = jw.Family("printed", AB, **{form: text})._curve(POINT).height(log_times)
    with mp.workdps(240):
        values = [by_mpmath(text, t=mp.exp(x), a=mp.mpf(1.7), b=mp.mpf(0.6)) for x in log_times]
        wanted = [float(mp.log(-mp.log(1 - each if form == "cdf" else each))) for each in values]
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


# Marshall and Olkin's families, and then three compound Poisson ones.
COMPOUND = [
    ("survival", "a*exp(-t^b) / (1 - (1 - a)*exp(-t^b))"),
    ("survival", "a*exp(-t^b) / (1 + exp(-t^b)*(a - 1))"),
    ("survival", "a / (exp(t^b) - (1 - a))"),
    ("survival", "a / ((1 + t)^b - 1 + a)"),
    ("cdf", "(1 - exp(-t^b)) / (1 - (1 - a)*exp(-t^b))"),
    ("cdf", "(1 - exp(-t^b)) / (a + (1 - a)*(1 - exp(-t^b)))"),
    ("cdf", "exp(-t^(-b)) / (a - (a - 1)*exp(-t^(-b)))"),
    ("cdf", "(exp(a*exp(-t^b)) - exp(a)) / (1 - exp(a))"),
    ("cdf", "(exp(a) - exp(a*exp(-t^b))) / (exp(a) - 1)"),
    ("cdf", "(1 - exp(-a*(1 - exp(-t^b)))) / (1 - exp(-a))"),
]


@pytest.mark.parametrize(("form", "text"), COMPOUND)
def test_a_compound_family_keeps_its_digits_however_small_or_large_its_parameter(form, text):
    family = jw.Family("printed", AB, **{form: text})
    source = np.random.default_rng(0)
    for log_a, log_time in zip(source.uniform(-45, 45, 60), source.uniform(-8, 7, 60), strict=True):
        if "exp(a" in text or "exp(-a" in text:  # or mpmath would need millions of digits
            log_a = min(log_a, 7.5)
        with mp.workdps(1000):
            value = by_mpmath(text, t=mp.exp(log_time), a=mp.exp(log_a), b=mp.mpf(0.6))
            wanted = float(mp.log(-mp.log(value if form == "survival" else 1 - value)))
        logs = {"a": log_a, "b": np.log(0.6), "t": log_time}
        with np.errstate(all="ignore"):
            assert Evaluation({}, logs, np).log(family._term) == pytest.approx(wanted, abs=1e-11)


def test_a_continued_fraction_is_read_however_deep():
    text = "t"
    for _ in range(16):
        text = f"1/(a-b-m*{text})"
    values = {"t": 0.83, "a": 1.31, "b": 0.47, "m": -0.59}
    logs = {name: np.log(value) for name, value in values.items() if NAMES[name]}
    found = Evaluation(values, logs, np).value(parse_formula(text, NAMES))
    assert found == pytest.approx(float(by_mpmath(text, **values)), rel=1e-12)


def random_formula(source, depth):
    if depth == 0 or source.random() < 0.15:
        return source.choice(["t", "a", "b", "m", "1", "1", "2", "0.5"])
    left, right = random_formula(source, depth - 1), random_formula(source, depth - 1)
    forms = [f"({left} {sign} {right})" for sign in "+-*/^+-*/"] + [f"(1 - {left})", f"(1 + {left})", f"(-{left})"]
    forms += [f"{name}({left})" for name in ("exp", "exp", "log", "expm1", "log1p", "sqrt", "atan")]
    others = [f"{name}({left})" for name in ("ln", "abs", "Phi", "erf", "erfc", "sinh", "cosh", "asin", "digamma")]
    others += [f"{name}({left}, {right})" for name in ("min", "max")]
    others += [f"gammainc(a, {left})", f"betainc(a, b, {left})", f"(2 * Phi({left}) - 1)"]
    others += [f"((a^{left} - 1) / (a - 1))", f"(log(1 + m * {left}) / m)", f"((b - b^{left}) / (1 - b))"]
    others += [f"({right} / (1 - (1 - a) * exp(-{left})))", f"({right} / (b + (1 - b) * (1 - exp(-{left}))))"]
    others += [f"((exp(a) - exp(a * exp(-{left}))) / (exp(a) - 1))"]
    return source.choice(forms if source.random() < 0.65 else others)


def test_rewriting_keeps_the_value_of_random_formulas():
    source, values, compared = random.Random(0), {"t": 0.83, "a": 1.31, "b": 0.47, "m": -0.59}, 0
    logs = {name: np.log(value) for name, value in values.items() if NAMES[name]}
    for _ in range(4000):
        text = random_formula(source, 4)
        term = parse_formula(text, NAMES)
        try:
            with mp.workdps(40):
                wanted = by_mpmath(text, **{name: mp.mpf(value) for name, value in values.items()})
        except (ZeroDivisionError, OverflowError, MemoryError, TypeError, ValueError):
            continue
        if isinstance(wanted, mp.mpf) and 1e-6 < abs(wanted) < 1e6:
            with np.errstate(all="ignore"):
                evaluation = Evaluation(values, logs, np)
                (sign, size), value = evaluation.signed(term), evaluation.value(term)
                found = np.array([value, sign * np.exp(size)])
            if not np.isnan(found).any():  # as for a negative number to a power that only happens to be whole
                compared += 1
                assert found == pytest.approx(float(wanted), rel=1e-7), text
    assert compared > 2400


def test_any_text_is_read_or_refused_with_its_place():
    source = random.Random(1)
    pieces = [
        *"tabm()+-*/^ .,e019_[]'\\\n\0²é\u2212·⁻{}",
        "min(",
        "**",
        "exp(",
        "log(",
        "__import__",
        "1e999",
        "lambda",
        "))",
    ]
    for _ in range(6000):
        text = list(random_formula(source, 3))
        for _ in range(source.randrange(3)):
            text[source.randrange(len(text))] = source.choice(pieces)
        try:
            parse_formula("".join(text), NAMES)
        except jw.InputError as error:
            assert re.fullmatch(r"Cannot read the formula at character \d+: .*\n  .*\n +\^", str(error), re.DOTALL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a * lg(t)", r"character 5: there is no function 'lg'. Did you mean log\?"),
        ("a t", "character 3: an operator is missing"),
        ("a * x", r"no name 'x'. Did you mean t\?"),
        ("a * (t", "not closed"),
        ("t.__class__", "character 2"),
        ("(" * (MAX_DEPTH + 1) + "t" + ")" * (MAX_DEPTH + 1), "nests more than"),
        ("-" * 400 + "t", "nests more than"),
        ("t+" * MAX_LENGTH + "t", "at most 500 characters"),
        ("a * t", "does not depend on b"),
    ],
)
def test_a_fault_in_a_formula_is_named(text, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.Family("faulty", AB, text)


@pytest.mark.parametrize(
    ("form", "text", "cause"),
    [
        ("cumulative_hazard", "a + b * t", "does not start from 0"),
        ("cumulative_hazard", "a * b / t", "falls at t"),
        ("cumulative_hazard", "-a * t^b", "negative or undefined at every time"),
        ("cumulative_hazard", "a * log(b * t)", "negative or undefined before t"),
        ("cumulative_hazard", "a * (1 - exp(-b * t))", "some units would never fail"),
        ("cumulative_hazard", "a * t + b * sin(9 * t)^2", "falls at t"),
        ("survival", "1 - exp(-a * t^b)", "survival function rises"),
        ("cdf", "exp(-a * t^b)", "distribution function falls"),
        ("cdf", "a * b * (1 - exp(-t)) / 9", "does not rise to 1"),
    ],
)
def test_what_is_no_distribution_is_refused(form, text, cause):
    family = {"parameters": AB, form: text}
    with pytest.raises(jw.InputError, match=f"not a distribution at a = 2, b = 1.5: .*{cause}"):
        jw.Study(family=family, truths={"a": 2, "b": 1.5}, schemes="0*9")
    if "sin" not in text:
        with pytest.raises(jw.InputError, match="not a distribution"):
            jw.fit([1, 2, 3], model=family)


@pytest.mark.parametrize("spread", [0.05, 1, 20])
def test_tails_too_long_to_follow_to_their_ends_are_no_fault(spread):
    log_cauchy = {"parameters": AB, "cdf": "0.5 + atan(log(t / a) / b) / pi"}
    assert jw.Study(family=log_cauchy, truths={"a": 2, "b": spread}, schemes="0*9").truths
    with pytest.raises(jw.InputError, match="does not start from 0"):
        jw.Study(family=log_cauchy | {"cdf": "0.5 + atan(log(t / a) / b) / 4"}, truths={"a": 2, "b": 1}, schemes="0*9")


def test_a_family_on_the_unit_interval_is_a_distribution_and_survives_pickling():
    family = jw.Family("kumaraswamy", AB, cdf="1 - (1 - t^a)^b")
    times = (1 - np.random.default_rng(0).random(2000) ** (1 / 3)) ** (1 / 2)
    assert jw.fit(times, model=family).parameters == pytest.approx({"a": 2, "b": 3}, rel=0.1)
    assert pickle.loads(pickle.dumps(family)) == family != jw.Family("kumaraswamy", AB, cdf="1 - (1 - t^b)^a")


def test_a_quantity_may_be_a_formula():
    fit = jw.fit(jw.datasets.load("ball-bearings"))
    assert fit.estimate("scale * gamma(1 + 1/shape)") == pytest.approx(fit.estimate("mean"), rel=1e-12)
    assert fit.estimate("shape-scale") == pytest.approx(fit.estimate("shape") - fit.estimate("scale"))
    assert fit.interval("1 / shape", kind="wald") == pytest.approx(
        1 / np.array(fit.interval("shape", kind="wald"))[::-1]
    )
    with pytest.raises(jw.InputError, match="Did you mean 'remaining-life'"):
        fit.estimate("remaining-lif")
