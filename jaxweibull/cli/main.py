"""The `jaxweibull` command. Subcommands import the engine when they run, so `--help` is instant."""

import io
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import jaxweibull
from jaxweibull.cli.censor import censor
from jaxweibull.cli.fit import fit
from jaxweibull.cli.help import CommandWithHelp
from jaxweibull.cli.plan import plan
from jaxweibull.cli.predict import predict
from jaxweibull.cli.reproduce import reproduce
from jaxweibull.cli.study import study
from jaxweibull.deep_calls import with_room
from jaxweibull.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxweibull {jaxweibull.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Analyse life data with the Weibull and other families: maximum likelihood, spacings, and Lindley's
    approximation beside the exact posterior.

    Start with: jaxweibull fit --dataset insulating-fluid

    The manual is the project's docs folder: start at docs/index.md.
    """


class _Command(CommandWithHelp):
    """Refuses an option that takes one value and is given twice, where the parser would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(args=list(args))[2]  # an option for each time it is typed
        for option, times in Counter(given).items():
            if times > 1 and not (option.multiple or option.is_flag):
                raise InputError(f"{option.opts[0]} takes one value, but is given {times} times. Keep one of them.")
        return super().parse_args(ctx, args)


_COMMANDS: dict[Callable[..., None], str] = {
    fit: "Fit a model to life data, or rank several families.",
    predict: "Predict failures to come.",
    censor: "Censor a complete sample under a design.",
    study: "Run a simulation study, and write its paper.",
    reproduce: "Recompute a published paper's tables.",
    plan: "Find the best censoring scheme.",
}
for command, summary in _COMMANDS.items():
    app.command(cls=_Command, short_help=summary)(command)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """A warning in words alone, without the line of source that raised it."""
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends with a message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that cannot be encoded must not cost the result
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            with_room(lambda: app(arguments, prog_name="jaxweibull"))
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
