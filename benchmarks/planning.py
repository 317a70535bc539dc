"""Time the exhaustive search for the best scheme against evaluating schemes one by one.

    python benchmarks/planning.py [--units 30] [--failures 10] [--sample 200000]

The peer uses the same quadrature and cache-sized NumPy batches, but shares nothing between schemes. It is
timed on a random sample of the schemes and scaled to all of them. It is not charged for listing the schemes
or for keeping the best and the Pareto front; the search is.
"""

import argparse
import time
import tracemalloc

import numpy as np

from jaxweibull.planning.moments import Counts
from jaxweibull.planning.problem import PlanProblem
from jaxweibull.planning.search import best_scheme


def random_schemes(units: int, failures: int, count: int) -> Counts:
    """Schemes drawn uniformly, with replacement."""
    rng = np.random.default_rng(0)
    return rng.multinomial(units - failures, rng.dirichlet(np.ones(failures), size=count))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the exhaustive search for the best scheme.")
    parser.add_argument("--units", type=int, default=30)
    parser.add_argument("--failures", type=int, default=10)
    parser.add_argument("--sample", type=int, default=200_000, help="schemes that the peer evaluates")
    options = parser.parse_args()
    sizes = options.units, options.failures

    start = time.perf_counter()
    plan = best_scheme(*sizes, exhaustive=True, progress=False)
    search_seconds = time.perf_counter() - start

    tracemalloc.start()  # tracing slows the search, so memory is measured in a second run
    best_scheme(*sizes, exhaustive=True, progress=False)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    problem, schemes = PlanProblem(*sizes, "d"), random_schemes(*sizes, options.sample)
    start = time.perf_counter()
    values, _ = problem.evaluate(schemes)
    peer_seconds = (time.perf_counter() - start) * plan.examined / options.sample
    if values.min() < plan.value * (1 - 1e-10):
        raise SystemExit("The peer found a better scheme than the search.")

    print(f"n = {plan.units}, m = {plan.failures}: {plan.examined:,} schemes, best {plan.scheme}")
    print(f"search            {search_seconds:8.2f} s, peak allocation {peak_bytes / 2**20:.0f} MiB")
    print(f"scheme by scheme  {peer_seconds:8.2f} s, scaled from {options.sample:,} schemes")
    print(f"ratio             {peer_seconds / search_seconds:8.1f}")


if __name__ == "__main__":
    main()
