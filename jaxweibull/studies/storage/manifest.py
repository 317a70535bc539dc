"""The file that says what a result folder holds."""

from __future__ import annotations

import hashlib
import json
import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import jaxweibull
from jaxweibull.errors import InputError
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.storage.fingerprint import Fingerprint

NAME = "manifest.json"
FORMAT = "jaxweibull-study"
FORMAT_VERSION = 1
_LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")


@dataclass(frozen=True)
class Manifest:
    """`id` ties the blocks to the study. `versions` has an entry for each set of versions that has written here."""

    id: str
    study: Fingerprint
    layout: Layout
    versions: list[dict[str, str]]

    @classmethod
    def of(cls, study: Fingerprint, layout: Layout) -> Manifest:
        return cls(_digest(study), study, layout, [])

    @classmethod
    def read(cls, folder: Path) -> Manifest | None:
        """The folder's manifest, if it has a file of that name."""
        path = folder / NAME
        if not path.is_file():
            return None
        damaged = InputError(f"{path} is damaged, or is not a study's manifest. Restore it, or use another folder.")
        try:
            content = json.loads(path.read_bytes())
        except (ValueError, RecursionError):
            raise damaged from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise damaged
        version = content.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{folder} is in result format {version}, and jaxweibull {jaxweibull.__version__} knows formats up "
                f"to {FORMAT_VERSION}. Upgrade jaxweibull."
            )
        checksum = content.pop("checksum", None)
        if checksum != _digest(content):
            raise damaged
        return cls(content["id"], content["study"], Layout(**content["layout"]), content["versions"])

    def encode(self) -> bytes:
        content = {"format": FORMAT, "format_version": FORMAT_VERSION} | vars(self) | {"layout": vars(self.layout)}
        return (json.dumps(content | {"checksum": _digest(content)}, indent=1) + "\n").encode()


def current_versions() -> dict[str, str]:
    own = {"jaxweibull": jaxweibull.__version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
