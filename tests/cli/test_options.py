"""Every option of every command, alone and beside each other one, changes what is done or is refused.

Files are really read. What would compile or connect is replaced by a recorder, so "what is done" is the data, the
calls that reach the library, and their arguments. The last test runs the library too.
"""

import functools
import importlib
from contextlib import nullcontext
from itertools import combinations

import pytest
import typer

import jaxweibull as jw
from jaxweibull.analysis import censoring
from jaxweibull.cli.main import app
from jaxweibull.data import reading
from tests.marks import slow

COMMANDS = typer.main.get_command(app).commands
REFUSED = "refused"

# No header but `hours` suggests a role, so each option has something to change.
DATA = """\
hours,café,lot,kind,oven,p,q,r,s,t,u,v,w,x,y,z
21.500,a,A,seal,85,1,0,2,1,11,31.500,1,90,2,04/06/2020,05/07/2021
34.250,b,A,seal,105,1,0,1,0,12,44.250,2,90,3,04/07/2020,05/08/2022
40.125,c,B,wear,125,0,1,3,2,13,50.125,3,90,1,04/08/2020,06/08/2021
47.750,d,B,wear,85,1,0,1,0,14,57.750,4,90,2,04/09/2020,05/09/2023
"""
SOURCE = {
    "--dataset": "ball-bearings",
    "--scheme": "0*3,2",
    "--group-size": "2",
    "--design": "hybrid scheme=0*3,2 time=100",
    "--by": "lot",
    "--mode-column": "kind",
    "--covariate": "arrhenius:oven",
    "--at": "oven=55",
    "--temperature-unit": "F",
    "--share": "shape",
    "--step-times": "30",
    "--step-levels": "oven=85,105",
}
READING = {
    "--time-column": "u",
    "--status-column": "p",
    "--censored-column": "q",
    "--failure-codes": "0",
    "--count-column": "r",
    "--removed-column": "s",
    "--lower-column": "t",
    "--upper-column": "u",
    "--entry-column": "v",
    "--until-column": "w",
    "--weight-column": "x",
    "--left-censored-column": "q",
    "--survivors-column": "w",
    "--start-column": "y",
    "--end-column": "z",
    "--as-of": "2024-01-31",
    "--day-first": None,
    "--month-first": None,
    "--layout": "current-status",
    "--drop-missing": None,
    "--sheet": "1",
    "--decimal": ",",
    "--encoding": "cp1251",
}
MODEL = {"--model": "lognormal", "--family": "family.toml", "--fix": "shape=2"}
ESTIMATOR = {"--objective": "spacings", "--method": "nuts", "--prior": "shape=gamma(9, rate=3)", "--quantity": "mean"}
# A value for each option of any command, unless the command has one of its own below.
VALUES = {
    **SOURCE,
    **READING,
    **MODEL,
    **ESTIMATOR,
    "--common-shape": None,
    "--families": "gamma,exponential",
    "--loss": "absolute",
    "--interval": "wald",
    "--level": "0.8",
    "--seed": "5",
    "--goodness-of-fit": None,
    "--report": "report.html",
    "--plot": "plot.png",
    "--format": "csv",
    "--horizon": "30",
    "--steps": "3",
    "--periods": "2",
    "--withdrawn": None,
    "--future": "3",
    "--order": "2",
    "--replications": "7",
    "--out": "stored",
    "--paper": "paper",
    "--check": "printed.csv",
    "--printed-replications": "500",
    "--blank-sheet": "blank.csv",
    "--scheduler": "recorded",
    "--device": "cpu",
    "--table": "13",
    "--causes": None,
    "--counts": None,
    "--figures": "figures",
    "--studies": "studies",
    "--units": "12",
    "--failures": "4",
    "--criterion": "a",
    "--shape": "2",
    "--scale": "3",
    "--truth": "shape=3",
    "--max-duration": "9",
    "--max-withdrawals": "5",
    "--top": "2",
    "--exhaustive": None,
    "--rank": "bias",
}
STARTS = [
    "fit data.csv",
    "predict --dataset generator-fans --horizon 30",
    "censor data.csv --scheme 0*2,1",
    "study study.toml",
    "study .",
    "reproduce almetwally-2019",
    "plan --units 12 --failures 4",
    "plan --units 12 --failures 4 --rank bias",
    "plan --scheme 0*3,2",
    "plan --scheme 0*3,2 --rank bayes-risk",
]
SLOW_STARTS = ["fit data.csv --covariate arrhenius:oven", "predict data.csv --future 3"]
IMPLIED = {"--goodness-of-fit beside --families"}  # a ranking has those tests already
RECORDED = {
    "analysis.comparison": "compare",
    "analysis.fitting": "fit",
    "analysis.family_ranking": "rank_families",
    "analysis.prediction.table": "predict",
    "analysis.screen": "comparison_screen goodness_screen remarks_of",
    "cli.fit": "save_plot",
    "cli.plan": "save_plot",
    "cli.predict": "save_plot",
    "cli.study": "save_plot _write_blank_sheet",
    "cli.reproduce": "copy_studies load_paper",
    "papers.reproduction": "reproduce",
    "papers.screen": "screen",
    "planning.search": "best_scheme",
    "planning.ranking": "rank_schemes",
    "report.checking.check": "Check layout_of",
    "report.checking.screen": "screen",
    "report.page": "page page_of_several",
    "report.paper.writing": "PaperWriter",
    "report.prediction": "prediction_screen",
    "report.ranking_screen": "ranking_screen",
    "studies.execution.cluster": "connect",
    "studies.running": "simulate",
    "studies.storage.folder": "load",
    "tables": "records table to_json",
}


class Result(str):
    """Stands for whatever the library returns."""

    def _same(self, *arguments, **keywords):
        return self

    __getattr__ = __getitem__ = __call__ = __invert__ = __enter__ = _same

    def __bool__(self):
        return False

    def __exit__(self, *error):
        return False


def described(value):
    if isinstance(value, jw.LifeData):
        arrays = (value.times, value.failed, value.counts, value.lower, value.entry, value.until, value.weights)
        return str(value), value.columns, *(each if each is None else each.tolist() for each in arrays)
    if isinstance(value, jw.Study):
        return value.replications, value.seed, value.level
    return getattr(value, "__name__", None) or repr(value)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text(DATA, "utf-8")
    (tmp_path / "study.toml").write_text(
        'truths = [{ shape = 2, scale = 1 }]\nschemes = ["0*5"]\nmethods = ["maximum"]'
    )
    family = 'name = "own"\nparameters = { shape = "positive" }\ncumulative_hazard = "t^shape"'
    (tmp_path / "family.toml").write_text(f"[family]\n{family}")


@pytest.fixture
def what_is_done(folder, monkeypatch):
    """A function from a command's words to the calls that it makes, or to REFUSED."""
    calls = []

    def record(name, *arguments, **keywords):
        calls.append((name, *map(described, arguments), *((key, described(x)) for key, x in keywords.items())))
        return Result("ok")

    modules = {module: importlib.import_module(f"jaxweibull.{module}") for module in RECORDED}
    for module, names in RECORDED.items():
        for name in names.split():
            monkeypatch.setattr(modules[module], name, functools.partial(record, name))
    for module in ("censor", "fit", "plan", "predict", "reproduce", "study"):
        monkeypatch.setattr(f"jaxweibull.cli.{module}.start_engine", nullcontext)
    monkeypatch.setattr(
        censoring, "censor", lambda data, design, seed: record("censor", data, str(design), seed) or data
    )
    monkeypatch.setattr(reading, "read", remembered(reading.read))

    @functools.cache
    def run(name, *words):
        calls.clear()
        try:
            COMMANDS[name].invoke(COMMANDS[name].make_context(name, list(words)))
        except jw.InputError:
            return REFUSED
        except typer.Exit:
            pass
        return sorted(map(repr, calls))

    return run


def remembered(read):
    """Most pairs of options read the file in the same way."""
    results = {}

    def read_once(*arguments, **keywords):
        if (key := repr((arguments, keywords))) not in results:
            try:
                results[key] = read(*arguments, **keywords)
            except jw.InputError:
                results[key] = None
        if results[key] is None:
            raise jw.InputError
        return results[key]

    return read_once


def options_beyond(start):
    """Each of the command's other options, with its value. One that `VALUES` lacks is a KeyError."""
    flags = [each.opts[0] for each in COMMANDS[start[0]].params if each.opts[0].startswith("--")]
    return [(flag, *filter(None, [VALUES[flag]])) for flag in flags if flag not in start]


@pytest.mark.parametrize("name", ["fit", "predict", "censor"])
def test_help_lists_under_a_heading_each_option_that_applies(command, name):
    text = command(name, "--help").out
    assert text.startswith(f"Usage: jaxweibull {name} [OPTIONS] [FILE]\n")
    assert text.partition("Other options:")[2].split()[0] == "--help"
    listed = {line.split()[0] for line in text.partition("Arguments:")[2].splitlines() if line.startswith("  --")}
    hidden = {flag for flag, *_ in options_beyond([name])} - listed
    assert hidden == (SOURCE.keys() - {"--dataset", "--scheme", "--design"} if name == "censor" else set())
    for flag in hidden:
        outcome = command(name, "--dataset", "ball-bearings", "--scheme", "0*21,1", flag, VALUES[flag])
        assert outcome.code == 2
        assert flag in outcome.err or "To censor in groups" in outcome.err


def test_every_command_is_tried():
    assert {start.split()[0] for start in STARTS} == set(COMMANDS)


@pytest.mark.parametrize("start", [*STARTS, *slow(*SLOW_STARTS)])
def test_every_option_and_every_pair_is_used_or_refused(what_is_done, start):
    start = start.split()
    assert what_is_done(*start) != REFUSED
    options = options_beyond(start)
    ignored = [option[0] for option in options if what_is_done(*start, *option) == what_is_done(*start)]
    for first, second in combinations((option for option in options if option[0] not in ignored), 2):
        if {first[0], second[0]} <= READING.keys() and start != STARTS[0].split():
            continue  # every command reads through the same code
        if (both := what_is_done(*start, *first, *second)) != REFUSED:
            ignored += [f"{first[0]} beside {second[0]}"] * (both == what_is_done(*start, *second))
            ignored += [f"{second[0]} beside {first[0]}"] * (both == what_is_done(*start, *first))
    assert not set(ignored) - IMPLIED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "options"),
    [
        (
            "fit --dataset insulating-fluid --method maximum --method lindley",
            "--fix --objective --prior --loss --quantity --interval --level --seed --group-size --at --share",
        ),
        (
            "predict --dataset insulating-fluid --method maximum --horizon 30",
            "--fix --steps --periods --withdrawn --future --order --quantity --at",
        ),
    ],
    ids=["fit", "predict"],
)
def test_the_library_uses_what_reaches_it(command, start, options):
    start = [*start.split(), "--format", "csv"]
    plain = command(*start)
    assert plain.code == 0
    for flag in options.split():
        outcome = command(*start, flag, *filter(None, [VALUES[flag]]))
        assert outcome.code == 2 or outcome.out != plain.out, flag


def test_a_prior_or_a_loss_that_no_method_takes_is_pointed_out(command):
    start = ("fit", "--dataset", "insulating-fluid", "--method", "maximum", "--interval", "wald")
    warnings = command(*start, "--prior", "jeffreys:1", "--loss", "absolute").err
    assert "--prior is not used" in warnings and "--loss is not used" in warnings
    assert not command(*start).err
