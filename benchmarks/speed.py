"""jaxweibull beside its peers, on the same work in the same run: python benchmarks/speed.py [PART ...]

Workload W is n = 50, scheme 0*29,20, truth (1.5, 1.5): draw, ML, Lindley's means of shape and scale, summary.
"""

import argparse
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import hand_derived
import jax
import numpy as np
import sampling
from fitters import FITTERS
from workload import BURR, SCALED_BURR, SCHEME, TRANSMUTED, W, agree, best_of, failure_times, line, seconds

import jaxweibull as jw
from jaxweibull.engine import kernel
from jaxweibull.studies.execution.devices import cores

MILLION = 2**20
BY_HAND = {
    f"NumPy by hand, {threads} thread(s)": partial(hand_derived.study, SCHEME, 1.5, 1.5, 2 * MILLION, threads)
    for threads in {1, cores()}
}

BOOTSTRAPS = {
    "methods": "maximum",
    "intervals": ["bootstrap", "bootstrap-percentile"],
    "quantities": ["shape", "scale", "reliability:1", "hazard:1"],
}


def _runner(study: jw.Study, replications: int, **options: Any) -> tuple[Callable[[], Any], float]:
    """The work, from the study to its summary, and the seconds that its first few replications took to compile."""
    compiling = seconds(lambda: jw.simulate(study.replace(replications=min(replications, 4096)), keep=False, **options))
    return lambda: jw.simulate(study.replace(replications=replications), keep=False, **options).summary(), compiling


def peers(**options: Any) -> None:
    """W against other code: wall time for each replication"""
    times, (ours, compiling) = failure_times(2000), _runner(W, 2 * MILLION, **options)
    best = best_of(3, {"jaxweibull": ours} | BY_HAND)
    each = best.pop("jaxweibull") / (2 * MILLION)
    line("jaxweibull", f"{each * 1e6:.2f} us", f"compiling {compiling:.1f} s")
    answers = jw.simulate(W.replace(replications=2000), **options).estimates["raw"][0].to_numpy().T
    same = agree("NumPy", answers, hand_derived.estimates(np.log(times.T), 1.0 + np.array(SCHEME)), 1e-6)
    for name, spent in best.items():
        line(name, f"{spent / 2 / MILLION * 1e6:.2f} us", f"{spent / 2 / MILLION / each:.2f}x our time; {same}")
    for name, (fitter, count) in FITTERS.items():
        try:
            shapes, spent = fitter(times[:count], SCHEME[-1])
        except ImportError as error:
            line(name, "skipped", f"needs {error.name}")
            continue
        same = agree(name, answers[0, :count], shapes, 2e-3)
        line(f"{name} (ML only)", f"{spent / count * 1e6:,.0f} us", f"{spent / count / each:,.0f}x our time; {same}")


def variants(**options: Any) -> None:
    """Wall time for each replication, in units of the quicker hand-derived NumPy on W"""
    exact = [*W.methods, "quadrature"]
    studies = {
        "W": (W, 2 * MILLION, 0.5),
        "W on spacings": (W.replace(objectives="spacings"), MILLION // 2, 2),
        "W with quadrature": (W.replace(methods=exact), MILLION // 8, 6),
        "  at 0*9,10": (W.replace(methods=exact, schemes="0*9,10"), MILLION // 16, 20),
        "  at 0*4,15": (W.replace(methods=exact, schemes="0*4,15"), MILLION // 16, 30),
        "  with credible intervals": (W.replace(methods="quadrature", level=0.95), MILLION // 64, 15),
        "  with hdi": (W.replace(methods="quadrature", intervals="hdi"), MILLION // 64, 30),
        "  on spacings": (W.replace(methods=exact, objectives="spacings"), MILLION // 64, 70),
        "W for a user's Burr XII": (BURR, MILLION // 4, 10),
        "  with quadrature": (BURR.replace(methods=exact), MILLION // 64, 150),
        "both bootstraps, for four quantities": (W.replace(**BOOTSTRAPS), 512, None),
        "NUTS with its diagnostics": (W.replace(methods="nuts"), 1024, 1500),
    }
    runners = {name: _runner(study, count, **options) for name, (study, count, _) in studies.items()}
    best = best_of(3, BY_HAND | {name: work for name, (work, _) in runners.items()})
    unit = min(best[name] for name in BY_HAND) / (2 * MILLION)
    line("the unit", f"{unit * 1e6:.2f} us")
    for name, (_, count, target) in studies.items():
        remark = f"{best[name] / count / unit:,.2f}{f' (target {target})' * bool(target)}"
        remark += f"; compiling {runners[name][1]:.1f} s"
        line(name, f"{best[name] / count * 1e6:,.2f} us", remark)
    rows = jw.simulate(studies["W with quadrature"][0].replace(replications=20), **options)
    single = [jw.posterior(jw.LifeData.progressive(t, SCHEME), W.prior).estimate("shape") for t in failure_times(20)]
    batched = rows.select(method="quadrature", quantity="shape")["estimate"]
    line("batched quadrature against a 257-node grid", "", agree("Quadrature", single, batched, 1e-6))


def three(**options: Any) -> None:
    """Three free parameters on W's scheme: wall time for each replication"""
    weibull = W.replace(model="weibull3", truths={"shape": 2.5, "scale": 1.5, "location": 0.5})
    prior = dict.fromkeys(SCALED_BURR.ranges, "gamma(2, rate=1)")
    burr = W.replace(model=SCALED_BURR, truths=dict.fromkeys(prior, 1.5), prior=prior, methods="quadrature")
    formula = W.replace(
        model="exponentiated-weibull",
        truths={"shape": 1.5, "scale": 1.5, "power": 1.5},
        prior=None,
        methods="quadrature",
    )
    truth = {"weight": 0.3, "shape": 1.5, "scale": 1.5}
    transmuted = W.replace(model=TRANSMUTED, truths=truth, prior=None, methods="maximum")
    for name, (study, count) in {
        "weibull3, ML and Lindley": (weibull, MILLION // 4),
        "weibull3, quadrature": (weibull.replace(methods="quadrature"), 2048),
        "a user's Burr XII with a scale, quadrature": (burr, 256),
        "exponentiated-weibull, ML": (formula.replace(methods="maximum"), 1024),
        "exponentiated-weibull, quadrature": (formula, 256),
        "a user's transmuted Weibull, ML": (transmuted, 1024),
        "the same with its default intervals": (transmuted.replace(intervals="default"), 256),
    }.items():
        work = partial(jw.simulate, study.replace(replications=count), keep=False, block_size=count // 4, **options)
        line(name, f"{best_of(2, {name: work})[name] / count * 1e3:,.3f} ms")


def host(**options: Any) -> None:
    """The host's part, with each kernel's first answer replayed: what would limit a device of any speed"""
    real, answers = kernel._kernel, dict[Any, Any]()

    def replayed(task: Any, source: Any, stream_key: Any, indices: Any, used: int) -> Any:
        if (key := (jax.tree.structure(task), used)) not in answers:
            answers[key] = real(task, source, stream_key, indices, used)
        return answers[key]

    exact, sampled = W.replace(methods=[*W.methods, "quadrature"]), W.replace(methods="nuts")
    for name, (study, count) in {"W": (W, MILLION), "quadrature": (exact, 2**17), "NUTS": (sampled, 1024)}.items():
        whole = best_of(2, {name: _runner(study, count, **options)[0]})[name] / count
        for size in (count, 10 * count):
            with mock.patch.object(kernel, "_kernel", replayed):
                each = best_of(2, {name: _runner(study, size, **options)[0]})[name] / size
            line(
                f"{name}, {size:,}",
                f"{each * 1e6:,.3f} us",
                f"{each / whole:.0%} of the time; {1 / each:,.0f} a second",
            )


def designs(**options: Any) -> None:
    """Each design with 50 units against W: wall time for each replication"""
    early, stages = "1*10,0*19,10", "units=50 times=0.5,1,1.5 withdraw=0.1"
    named = [
        "0*50",
        "type-i units=50 time=1.4",
        "type-i units=32 time=1.4",
        f"hybrid scheme={early} time=1.7",
        f"hybrid-ii scheme={early} time=1.7",
        f"generalised-hybrid scheme={early} time=1.2 least=20",
        f"adaptive scheme={early} time=0.4",
        "first-failure scheme=0*29,20 group=3",
        "binomial units=50 failures=30 probability=0.1",
        f"progressive-i {stages}",
        "random units=50 censoring=uniform(0,4)",
        f"inspections {stages}",
    ]
    studies = {"W": W} | {name: W.replace(schemes=[name]) for name in named}
    best = best_of(3, {name: _runner(study, MILLION // 4, **options)[0] for name, study in studies.items()})
    for name, spent in best.items():
        line(" ".join(name.split()[:2])[:45], f"{spent / MILLION * 4e6:.2f} us", f"{spent / best['W']:.1f}x W")


def expansions(**options: Any) -> None:
    """Each method in place of Lindley on W: wall time for each replication, and to compile with no cache"""
    counts = dict.fromkeys(["lindley", "lindley(order=2)", "lindley(error=true)", "lindley-posterior"], MILLION)
    counts |= dict.fromkeys(["lindley-posterior(order=2)", "tierney-kadane", "auto"], MILLION // 2)
    counts |= {"quadrature": MILLION // 8}
    with mock.patch.dict(os.environ, JAXWEIBULL_CACHE="off"):
        _runner(W.replace(methods="maximum"), 1, **options)  # pays for the imports
        studies = {name: W.replace(methods=["maximum", name], quantities=["scale", "shape"]) for name in counts}
        runners = {name: _runner(study, counts[name], **options) for name, study in studies.items()}
    best = best_of(2, {name: work for name, (work, _) in runners.items()})
    for name, (_, compiling) in runners.items():
        each = best[name] / counts[name]
        ratios = each / (best["lindley"] / counts["lindley"]), compiling / runners["lindley"][1]
        line(name, f"{each * 1e6:.2f} us", "{:.1f}x lindley; compiling {:.1f}x".format(*ratios))


def nuts(**options: Any) -> None:
    """NUTS: effective draws a second"""
    sampling.run(**options)


def growth(**options: Any) -> None:
    """Growth with the replications and with the failures m, and memory"""
    counts = {f"{count:,} replications": (W, count) for count in (MILLION, 10 * MILLION)}
    sizes = {f"m = {m:,}": (W.replace(schemes=f"0*{m - 1},20"), 32 * MILLION // m) for m in (32, 384, 3072)}
    for name, (study, count) in (counts | sizes).items():
        spent = best_of(2, {name: _runner(study, count, **options)[0]})[name]
        failures = jw.simulate(study.replace(replications=1), **options).summary()["failures"][0]
        line(name, f"{spent / count * 1e6:.2f} us", f"{spent / count / failures * 1e9:.0f} ns for each failure")
    script = (
        "import workload, jaxweibull as jw; jw.simulate(workload.W.replace(replications={}), keep=False);"
        "print([row.split()[1] for row in open('/proc/self/status') if row.startswith('VmHWM')][0])"
    )
    for count in (10**6, 10**7) if sys.platform == "linux" else ():
        peak = subprocess.check_output([sys.executable, "-c", script.format(count)], cwd=os.path.dirname(__file__))
        line(f"peak memory, {count:,} replications", f"{int(peak) / 1e6:.2f} GB", "target 1.5 GB")


def rows(**_: Any) -> None:
    """One data set: ML with its interval, Lindley and quadrature"""
    random = np.random.default_rng(0)
    few = {f"5 failures, {count:,} survivor(s)": ([1, 2, 3, 4, 5, 6], [1] * 5 + [count]) for count in (1, 10**9)}
    many = {f"{count:,} rows": (random.weibull(1.5, count), None) for count in (100_000, 1_000_000)}
    for name, (times, counts) in (few | many).items():
        data = jw.LifeData(times, np.array(times) != 6, counts)
        work = partial(jw.compare, data, ["maximum", "lindley", "quadrature"])
        work()
        line(name, f"{seconds(work):.2f} s")
        if name in few:
            for _ in range(101):
                work()
            line("  after a hundred such fits", f"{seconds(work):.2f} s")


def main() -> None:
    parts = {part.__name__: part for part in (peers, variants, three, host, designs, expansions, nuts, growth, rows)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--device", help="cpu or gpu, for the studies")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, jax {jax.__version__}")
    for name in arguments.parts or parts:
        print(f"\n{parts[name].__doc__}")
        parts[name](device=arguments.device)


if __name__ == "__main__":
    main()
