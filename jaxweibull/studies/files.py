"""Reads the settings in a study file, which is TOML."""

import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxweibull.data.files.decoding import decode
from jaxweibull.errors import InputError, shorten

_MAX_FILE_BYTES = 10_000_000

# What web pages and word processors put in place of TOML's own characters.
_PASTED = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u2013", '"""\'\'--', "\u00ad\u2060")


def read_settings(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no study file {shorten(path, 200)}.")
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(f"{path.name} is larger than {_MAX_FILE_BYTES:,} bytes, the limit for a study file.")
    try:
        return _settings(path.read_bytes())
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def read_family(path: Path) -> Any:
    """The `family` of a study file, which need hold nothing else."""
    settings = read_settings(path)
    if "family" not in settings:
        advice = "The manual's page on families shows how to write one."
        if "parameters" in settings:
            advice = "Put a line [family] above its name, its parameters and its formula."
        raise InputError(f"{path.name} has no family. {advice}")
    return settings["family"]


def _settings(content: bytes) -> dict[str, Any]:
    """The file as TOML, with pasted spaces, quotes and minus signs taken for the plain ones."""
    try:
        text = decode(content, "it", None)
    except InputError:
        raise InputError("it is not a text file. Save the study as plain text, in TOML.") from None
    text = re.sub(r"[^\S\n\t]", " ", text)
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)  # first as it is, since a string may hold a curly quote
        text = text.translate(_PASTED)
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.{_odd_character(text, str(error))}") from None


def _odd_character(text: str, message: str) -> str:
    """A sentence that names the character at which the parser's message points, unless it is ASCII."""
    place = re.search(r"line (\d+), column (\d+)", message)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    column = int(place[2])
    found = line[column - 1 : column]
    return "" if found.isascii() else f" The character there is {found!r} ({unicodedata.name(found, 'unnamed')})."
