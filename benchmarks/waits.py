"""The wait for ordinary requests, drawn at random: python benchmarks/waits.py [KIND or NAME ...]

Each runs as a whole process with an empty cache. Its time is given as a multiple of what JAX and pandas alone take to
start. A request's name, such as ml-2, and the seed say what it is, so `waits.py ml-2 --keep DIR` runs that one again
and leaves its files. The exit status is 1 if any request fails or misses its target.
"""

import argparse
import shlex
import tempfile
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import ordinary
import rarer
from processes import measure
from vocabulary import Request

MOST_GIGABYTES = 2


class Kind(NamedTuple):
    draw: Callable[[np.random.Generator], Request]
    target: float


KINDS = {
    "ml": Kind(ordinary.ml_fit, 7),
    "fit": Kind(ordinary.default_fit, 12),
    "prediction": Kind(ordinary.prediction, 12),
    "families": Kind(ordinary.usual_families, 12),
    "groups": Kind(ordinary.many_groups, 12),
    "paper": Kind(ordinary.paper, 60),
    "again": Kind(ordinary.fit_again, 2),
    "rarer-fit": Kind(rarer.rarer_fit, 12),
    "rarer-prediction": Kind(rarer.rarer_prediction, 12),
    "rarer-paper": Kind(rarer.rarer_paper, 60),
    "mean-paper": Kind(rarer.paper_with_a_mean, 60),
    "bootstrap-paper": Kind(rarer.paper_with_bootstraps, 60),
}


class Wait(NamedTuple):
    name: str
    multiple: float
    gigabytes: float
    verdict: str  # empty if all is well

    def __str__(self) -> str:
        figures = f"{self.multiple:6.1f}x  target {KINDS[kind_of(self.name)].target:>2}x  {self.gigabytes:5.2f} GB"
        return f"{self.name:<21}{figures}  {self.verdict}".rstrip()


def kind_of(name: str) -> str:
    return name if name in KINDS else name.rpartition("-")[0]


def written(name: str, seed: int, folder: Path) -> Request:
    """Draw the request of this name, and write its files and its command."""
    request = KINDS[kind_of(name)].draw(np.random.default_rng([seed, *name.encode()]))
    commands = [shlex.join(["jaxweibull", *each]) for each in (request.earlier, request.arguments) if each]
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in (request.files | {"command.sh": "\n".join(commands) + "\n"}).items():
        (folder / file).write_text(text)
    return request


def described(request: Request) -> str:
    if "study.toml" in request.files:
        return "\n".join(textwrap.shorten(line, 150) for line in request.files["study.toml"].splitlines())
    header, *rows = request.files["data.csv"].splitlines()
    return f"jaxweibull {shlex.join(request.arguments)}  # {len(rows)} rows of {header}"


def wait_for(name: str, request: Request, folder: Path, patience: float) -> Wait:
    target = KINDS[kind_of(name)].target
    command = ["-m", "jaxweibull"]
    earlier = request.earlier and [*command, *request.earlier]
    multiple, run = measure([*command, *request.arguments], folder, earlier=earlier, limit=patience * target)
    gigabytes = np.nan if run.gigabytes is None else run.gigabytes
    faults = {
        "STOPPED": run.timed_out,
        "SLOW": multiple > target and not run.timed_out,
        "LARGE": gigabytes > MOST_GIGABYTES,
        f"FAILED: {run.failure}": run.failure is not None,
    }
    return Wait(name, multiple, gigabytes, " ".join(word for word, holds in faults.items() if holds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="KIND", help=f"{', '.join(KINDS)}, or a name; by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=3, help="requests of each kind")
    parser.add_argument("--patience", type=float, default=3, help="stop a request at this multiple of its target")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave each request's files in a folder here")
    parser.add_argument("--list", action="store_true", help="draw the requests, and run none")
    options = parser.parse_args()
    names = []
    for word in options.words or KINDS:
        if kind_of(word) not in KINDS:
            parser.error(f"{word} is not one of {', '.join(KINDS)}, or a name such as ml-2")
        names += [f"{word}-{number}" for number in range(1, options.count + 1)] if word in KINDS else [word]

    waits = []
    with tempfile.TemporaryDirectory() as temporary:
        for name in names:
            folder = (options.keep or Path(temporary)) / name
            request = written(name, options.seed, folder)
            if not options.list:
                waits.append(wait_for(name, request, folder, options.patience))
            print(
                name if options.list else waits[-1], textwrap.indent(described(request), "    "), sep="\n", flush=True
            )
    if waits:
        print("\nThe slowest of each kind, with that kind's greatest memory:")
    for kind in KINDS:
        if own := [wait for wait in waits if kind_of(wait.name) == kind]:
            slowest = max(own, key=lambda wait: wait.multiple)
            missed = f"{sum(bool(wait.verdict) for wait in own)} of {len(own)} missed"
            print(slowest._replace(gigabytes=max(wait.gigabytes for wait in own), verdict=missed))
    raise SystemExit(int(any(wait.verdict for wait in waits)))


if __name__ == "__main__":
    main()
