"""The options that several commands share, and functions that turn their text into the library's arguments."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxweibull.errors import InputError, shorten


def option(metavar: str, help: str, *names: str) -> Any:
    """An option whose default `--help` does not print."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


PICTURES = (".png", ".pdf", ".svg")
LEVEL = 0.95

ModelName = Annotated[
    list[str] | None,
    option(
        "M",
        "The family: weibull (default), weibull3, lognormal, gamma, or another in the manual. For one group: GROUP=M.",
        "--model",
    ),
]
Fix = Annotated[list[str] | None, option("NAME=X", "Hold a parameter at a known value: shape=2.")]
PriorOptions = Annotated[
    list[str] | None,
    option(
        "P",
        'One parameter\'s prior, such as "shape=gamma(1.1, rate=0.5)", or a whole prior, such as jeffreys:0.5. By '
        "default a weak proper prior.",
    ),
]
Level = Annotated[
    float, typer.Option(metavar="P", help="The intervals' confidence level, or their posterior probability.")
]
FamilyFile = Annotated[
    Path | None, option("FILE", "In place of --model: a TOML file whose family is a formula.", "--family")
]


def model_of(models: list[str] | None, family: Path | None) -> Any:
    """The family in the file of `--family`, or else the name that `--model` gives, or a dict of names by group."""
    models = models or []
    if family is not None:
        if models:
            raise InputError("Give --model or --family, not both.")
        from jaxweibull.model.families.catalogue import parse_family
        from jaxweibull.studies.files import read_family

        return parse_family(read_family(family))
    if any("=" in each for each in models):
        return assignments("--model", models, "stress=lognormal")
    if len(models) > 1:
        raise InputError(
            "--model is given more than once, but one model is fitted. Give one, or one for each group as "
            "GROUP=M. To rank several, use: jaxweibull fit --families weibull,lognormal"
        )
    return models[0] if models else "weibull"


def check_output(path: Path, what: str, suffixes: tuple[str, ...]) -> None:
    """Refuse a file that could not be written, before the work that would fill it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The {what}'s name must end in {', '.join(suffixes)}, not {shorten(path.name)}.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write the {what}: there is no folder {shorten(path.parent)}.")
    existed = os.path.lexists(path)
    try:
        path.open("a").close()
    except OSError as error:
        raise InputError(f"Cannot write the {what} to {shorten(path, 200)}: {error.strerror}.") from None
    if not existed:
        path.unlink()


def refuse_beside(flag: str, others: dict[str, Any]) -> None:
    """Refuse any of these options that is given, rather than ignore it."""
    for name, value in others.items():
        if value is not None and value is not False and value != []:
            raise InputError(f"--{name} does not apply to {flag}. Leave it out.")


def warn_unused(reason: str, **given: Any) -> None:
    """Say which of these options were given to no effect, where only the result could show that."""
    for name, value in given.items():
        if value:
            typer.echo(f"Warning: --{name} is not used, since {reason}.", err=True)


def assignments(flag: str, given: list[str], example: str) -> dict[str, str]:
    """The values by name, from a flag's texts of the form NAME=VALUE."""
    result: dict[str, str] = {}
    for text in given:
        # A name may hold "=", as a level's coefficient does, and so may a value in brackets.
        outside = re.sub(r"\([^()]*\)\s*$", "", text)
        name = outside.rpartition("=")[0].strip()
        value = text[outside.rfind("=") + 1 :].strip()
        if not name:
            raise InputError(
                f'{flag} needs a parameter\'s name or another, as in {flag} "{example}", not {shorten(text)}.'
            )
        if name in result:
            raise InputError(f"{flag} gives {name} twice.")
        result[name] = value
    return result


def conditions(given: list[str] | None) -> dict[str, Any] | None:
    """What `--at` says: each column's value, or a list if it is given several."""
    values: dict[str, list[str]] = {}
    for text in given or ():
        ((column, value),) = assignments("--at", [text], "celsius=130").items()
        if value in values.setdefault(column, []):
            raise InputError(f"--at gives {column}={value} twice.")
        values[column].append(value)
    return {column: own[0] if len(own) == 1 else own for column, own in values.items()} or None


def prior_of(given: list[str]) -> Any:
    """What `--prior` says: a whole prior, or a dict by parameter. A parameter's own replaces its part of a whole."""
    from jaxweibull.model.priors.prior import jeffreys

    wholes = [text for text in given if "=" not in text and "(" not in text]
    parts = assignments("--prior", [text for text in given if text not in wholes], "shape=gamma(1.1, rate=0.5)")
    if len(wholes) > 1:
        raise InputError("--prior gives the whole prior twice.")
    if wholes and parts:
        return jeffreys(wholes[0]) | parts
    return wholes[0] if wholes else parts or None
