"""What random requests are made of: families with their truths, censored data, quantities and files."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import special

T = TypeVar("T")
Random = np.random.Generator


class Request(NamedTuple):
    arguments: list[str]
    files: dict[str, str]
    earlier: list[str] | None = None  # the arguments of a command that fills the cache first


class Lives(NamedTuple):
    """A family at one truth. `inverse` gives the time at a cumulative hazard. `table` is for a formula."""

    name: str
    truth: dict[str, float]
    inverse: Callable[..., Any]
    table: dict[str, Any] | None = None

    def draw(self, random: Random, count: int) -> np.ndarray:
        return self.inverse(random.exponential(size=count), **self.truth)

    @property
    def in_a_study(self) -> dict[str, Any]:
        """The key of a study file that names this family."""
        return {"model": self.name} if self.table is None else {"family": self.table}

    def quantile(self, chance: float) -> float:
        return float(f"{self.inverse(-np.log1p(-chance), **self.truth):.3g}")


def chance_at(hazard: Any) -> Any:
    return -np.expm1(-hazard)


def formula(name: str, truth: dict[str, float], inverse: Callable[..., Any], **function: str) -> Lives:
    ranges = {key: "rate" if key == "lam" else "positive" for key in truth}
    return Lives(name, truth, inverse, {"name": name, "parameters": ranges, **function})


_USUAL = {"shape": 1.8, "scale": 3.0}
# These have a scale and no other time, as a regression needs.
WITH_A_SCALE = [
    Lives("weibull", _USUAL, lambda h, shape, scale: scale * h ** (1 / shape)),
    Lives(
        "lognormal", {"mu": 1.0, "sigma": 0.7}, lambda h, mu, sigma: np.exp(mu + sigma * special.ndtri(chance_at(h)))
    ),
    Lives("gamma", _USUAL, lambda h, shape, scale: scale * special.gammaincinv(shape, chance_at(h))),
    Lives("log-logistic", _USUAL | {"shape": 3.0}, lambda h, shape, scale: scale * np.expm1(h) ** (1 / shape)),
]
TWO_PARAMETERS = [
    *WITH_A_SCALE,
    Lives("generalised-exponential", _USUAL, lambda h, shape, scale: -scale * np.log1p(-(chance_at(h) ** (1 / shape)))),
    Lives("inverse-weibull", _USUAL, lambda h, shape, scale: scale * (-np.log(chance_at(h))) ** (-1 / shape)),
    Lives("lomax", _USUAL, lambda h, shape, scale: scale * np.expm1(h / shape)),
    Lives("burr12", {"c": 2.0, "k": 1.5}, lambda h, c, k: np.expm1(h / k) ** (1 / c)),
    Lives("gompertz", {"alpha": 0.8, "theta": 0.2}, lambda h, alpha, theta: np.log1p(alpha * h / theta) / alpha),
    Lives("chen", {"beta": 0.8, "lam": 0.4}, lambda h, beta, lam: np.log1p(h / lam) ** (1 / beta)),
    formula(
        "nadarajah-haghighi",
        {"a": 0.8, "lam": 1.5},
        lambda h, a, lam: ((1 + h) ** (1 / a) - 1) / lam,
        survival="exp(1 - (1 + lam*t)^a)",
    ),
    formula(
        "kumaraswamy",
        {"a": 2.0, "b": 3.0},
        lambda h, a, b: chance_at(h / b) ** (1 / a),
        cdf="1 - (1 - t^a)^b",
    ),
    formula(
        "generalised-rayleigh",
        {"a": 1.5, "lam": 0.8},
        lambda h, a, lam: np.sqrt(-np.log1p(-(chance_at(h) ** (1 / a)))) / lam,
        cdf="(1 - exp(-(lam*t)^2))^a",
    ),
    formula(
        "linear-hazard",
        {"a": 0.3, "b": 0.6},
        lambda h, a, b: (np.sqrt(a**2 + 2 * b * h) - a) / b,
        cumulative_hazard="a*t + b*t^2/2",
    ),
]
FAMILIES = [
    *TWO_PARAMETERS,
    Lives("exponential", {"scale": 3.0}, lambda h, scale: scale * h),
    Lives("rayleigh", {"scale": 3.0}, lambda h, scale: scale * np.sqrt(2 * h)),
    Lives("normal", {"mu": 20.0, "sigma": 2.0}, lambda h, mu, sigma: mu + sigma * special.ndtri(chance_at(h))),
    Lives(
        "weibull3",
        {"shape": 2.5, "scale": 3.0, "location": 2.0},
        lambda h, shape, scale, location: location + scale * h ** (1 / shape),
    ),
    Lives(
        "exponentiated-weibull",
        _USUAL | {"power": 1.5},
        lambda h, shape, scale, power: scale * (-np.log1p(-(chance_at(h) ** (1 / power)))) ** (1 / shape),
    ),
]
RIGHT_CENSORED = ("complete", "at a time", "at a failure", "at random")
CENSORING = (*RIGHT_CENSORED, "inspections", "delayed entry")
LOSSES = ("linex:0.5", "linex:1", "entropy:0.5", "precautionary", "weighted-squared", "balanced:0.3")


def one(random: Random, choices: Sequence[T]) -> T:
    return choices[random.integers(len(choices))]


def some(random: Random, choices: Sequence[T], least: int, most: int) -> list[T]:
    chosen = random.permutation(len(choices))[: random.integers(least, most + 1)]
    return [choices[index] for index in sorted(chosen)]


def row_count(random: Random, least: int = 20) -> int:
    return round(np.exp(random.uniform(np.log(least), np.log(1000))))


def some_lives(random: Random, families: Sequence[Lives]) -> Lives:
    """A third are the first family, the Weibull, as users' are."""
    lives = families[0] if random.random() < 1 / 3 else one(random, families)
    truth = {name: float(f"{value * random.uniform(0.8, 1.25):.3g}") for name, value in lives.truth.items()}
    return lives._replace(truth=truth)


def some_quantities(random: Random, lives: Lives) -> list[str]:
    """Each is finite in every family here."""
    early, middle = lives.quantile(0.2), lives.quantile(0.5)
    words = ["quantile:0.1", "quantile:0.5", f"reliability:{early}", f"hazard:{early}"]
    words += [f"conditional-reliability:{early},{middle}"]
    if lives.name not in ("lomax", "inverse-weibull"):
        words += ["mean", f"remaining-life:{early}"]
    return some(random, words, 0, 3)


def priors_near(truth: dict[str, float]) -> dict[str, str]:
    return {name: f"gamma(mean={value}, variance={value**2 / 5:.3g})" for name, value in truth.items()}


def observed(random: Random, times: np.ndarray, censoring: str) -> pd.DataFrame:
    """A file's columns for units with these lives."""
    if censoring == "inspections":
        visits = np.r_[0, np.unique(np.quantile(times, np.linspace(0.1, 0.8, 8)).round(5)), np.nan]
        found = np.searchsorted(visits[1:-1], times)
        return pd.DataFrame({"lower": visits[found], "upper": visits[found + 1]})
    ends = {
        "at a time": np.quantile(times, random.uniform(0.4, 0.9)),
        "at a failure": np.sort(times)[int(0.7 * len(times))],
        "at random": 1.3 * random.permutation(times) if np.ptp(times) > np.min(times) else random.permutation(times),
    }.get(censoring, np.inf)
    frame = pd.DataFrame({"time": np.minimum(times, ends), "status": (times <= ends).astype(int)})
    if censoring == "delayed entry":
        frame["entry"] = frame["time"] * random.uniform(0, 0.6, len(times)) * (random.random(len(times)) < 0.5)
    return frame


def as_csv(frame: pd.DataFrame) -> str:
    return frame.to_csv(index=False, float_format="%.6g")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def as_toml(settings: dict[str, Any]) -> str:
    return "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items())


def repeated(flag: str, values: Sequence[str]) -> list[str]:
    return [word for value in values for word in (flag, value)]


def on_a_file(command: str, frame: pd.DataFrame, lives: Lives, flags: list[str]) -> Request:
    files = {"data.csv": as_csv(frame)}
    if lives.table is None:
        return Request([command, "data.csv", "--model", lives.name, *flags], files)
    files["family.toml"] = as_toml({"family": lives.table})
    return Request([command, "data.csv", "--family", "family.toml", *flags], files)
