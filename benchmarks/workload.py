"""Workload W, and the clock that every part of the benchmark uses."""

import time
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator

SCHEME = (0,) * 29 + (20,)
W = jw.Study(
    truths={"shape": 1.5, "scale": 1.5},
    schemes=[SCHEME],
    methods=["maximum", "lindley"],
    prior={"shape": "gamma(1.1, rate=2)", "scale": "gamma(1.2, rate=1.5)"},
)
BURR = W.replace(
    model=jw.Family("burr", {"c": "positive", "k": "positive"}, lambda time, c, k: k * jnp.log1p(time**c)),
    truths={"c": 1.5, "k": 1.5},
    prior={"c": "gamma(1.1, rate=2)", "k": "gamma(1.2, rate=1.5)"},
)
TRANSMUTED = jw.Family(
    "transmuted-weibull",
    {"weight": [-1, 1], "shape": "positive", "scale": "scale"},
    cdf="(1 + weight)*(1 - exp(-(t/scale)^shape)) - weight*(1 - exp(-(t/scale)^shape))^2",
)
SCALED_BURR = jw.Family(
    "burr",
    {"c": "positive", "k": "positive", "scale": "scale"},
    lambda time, c, k, scale: k * jnp.log1p((time / scale) ** c),
)


def failure_times(count: int) -> np.ndarray:
    """The very samples that `simulate` draws for W, so that a peer's answers can be compared with ours."""
    batch = Simulator(W).estimation(0).samples
    return samples(batch.source, batch.stream_key, np.arange(count)).time[:, : len(SCHEME)]


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(rounds: int, works: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """Each one's shortest time. They take turns, so that a busy moment on the machine favours none."""
    times = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times) for name in works}


def line(label: str, value: str, remark: str = "") -> None:
    print(f"  {label:<46}{value:>14}   {remark}".rstrip(), flush=True)


def agree(label: str, ours: Any, theirs: Any, tolerance: float) -> str:
    """The largest relative difference, as text. The benchmark stops if the answers differ."""
    worst = float(np.max(np.abs(np.asarray(theirs) / np.asarray(ours) - 1)))
    if not worst <= tolerance:
        raise SystemExit(f"{label} differs from jaxweibull by {worst:.1e}, more than {tolerance:.0e}.")
    return f"agrees to {worst:.0e}"
