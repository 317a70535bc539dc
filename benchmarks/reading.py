"""The time that `jaxweibull.read` takes, as a ratio to `pandas.read_csv` on the same file in the same run.

`read` also checks every cell, and sorts and merges the rows. Run `python benchmarks/reading.py [ROWS ...]`.
"""

import argparse
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jaxweibull as jw

# Each form's separator, decimal mark, and words for a survivor and a failure.
FORMS = {"commas, 1/0": (",", ".", ["0", "1"]), "semicolons, F/S": (";", ",", ["S", "F"])}


def write(path: Path, rows: int, form: str) -> None:
    separator, decimal, words = FORMS[form]
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"time": 1 + 1000 * rng.weibull(1.5, rows), "status": rng.choice(words, rows)})
    frame.to_csv(path, sep=separator, decimal=decimal, float_format="%.4f", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many is reported")
    arguments = parser.parse_args()
    print(f"{'form':<16}{'rows':>11}{'read, s':>10}{'us a row':>10}{'read_csv, s':>13}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "life.csv"
        for form, (separator, decimal, _) in FORMS.items():
            for rows in arguments.rows:
                write(path, rows, form)
                readers = partial(jw.read, path), partial(pd.read_csv, path, sep=separator, decimal=decimal)
                ours, theirs = (
                    min(timeit.repeat(reader, "gc.enable()", number=1, repeat=arguments.repeats)) for reader in readers
                )
                print(
                    f"{form:<16}{rows:>11,}{ours:>10.3f}{1e6 * ours / rows:>10.2f}{theirs:>13.3f}{ours / theirs:>7.1f}"
                )


if __name__ == "__main__":
    main()
