"""Writing a result folder. A kill at any moment leaves one that the same study can resume."""

from __future__ import annotations

import errno
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from jaxweibull.errors import InputError, shorten
from jaxweibull.studies.blocks import Block, BlockRange
from jaxweibull.studies.execution.workers import own_threads
from jaxweibull.studies.storage import blockfiles
from jaxweibull.studies.storage.fingerprint import OWN_FAMILY, Fingerprint, differences
from jaxweibull.studies.storage.folder import BLOCKS, Folder
from jaxweibull.studies.storage.manifest import NAME, Manifest, current_versions

_LOCK = ".lock"
_PARTIAL = ".partial"
_IGNORED = {_LOCK, _PARTIAL, ".DS_Store"}

_log = logging.getLogger("jaxweibull")


class Writer(Folder):
    """A result folder whose lock is held."""

    def gaps(self, replications: int) -> list[BlockRange]:
        """What is left to compute of the first so many replications, once any damaged block is removed."""
        needed = [(span,) for span in self.stored() if span.start < replications]

        def if_damaged(span: BlockRange) -> BlockRange | None:
            return None if self.content(span) else span

        with own_threads() as pool, pool.map(if_damaged, needed) as checked:
            for span in filter(None, checked):
                _log.warning("%s is damaged, or is from another study. Recomputing it.", self.file(span))
                self.file(span).unlink()
        return self.cover(replications)[1]

    def write(self, span: BlockRange, block: Block) -> None:
        labels = self.manifest.study["settings"]["estimators"]
        _write(self.path, self.file(span), blockfiles.encode(self.manifest.id, span, block, labels))


@contextmanager
def writing(path: Path, wanted: Manifest) -> Iterator[Writer]:
    """Lock a folder for this study, making it if need be."""
    _held_manifest(path, wanted)  # before the lock, whose file would be a change to a folder that is refused
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / _LOCK)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"Another run is writing to {path}. Wait for it to end, or use another folder.") from None
        except NotImplementedError:
            raise InputError(f"The file system of {path} has no file locks. Use a folder on another.") from None
    try:
        held = _held_manifest(path, wanted)
        manifest = _continued(Folder(path, held or wanted), wanted)
        if manifest != held:
            _write(path, path / NAME, manifest.encode(), flush=True)
        with _explained(path):
            (path / BLOCKS).mkdir(exist_ok=True)
            (path / _PARTIAL).unlink(missing_ok=True)
        yield Writer(path, manifest)
    finally:
        lock.release()


def _held_manifest(path: Path, wanted: Manifest) -> Manifest | None:
    """The folder's manifest, or None if it is new. A folder that holds anything but this study is refused."""
    if not path.exists():
        return None
    if not path.is_dir():
        raise InputError(f"{path} is a file. A result needs a folder.")
    others = sorted(set(os.listdir(path)) - _IGNORED)  # listed first: a manifest is written before anything else
    held = Manifest.read(path)
    if held is None and others:
        raise InputError(f"{path} holds {shorten(others[0])} but no {NAME}. Use a new or empty folder.")
    if held is not None and (found := differences(held.study, _comparable(wanted, held))):
        raise InputError(f"{path} holds a different study. It differs in {'; '.join(found)}. Use another folder.")
    return held


def _comparable(wanted: Manifest, held: Manifest) -> Fingerprint:
    """The wanted study's fingerprint. The same formula is the same family, though a release may keep more digits."""
    stored = held.study["functions"]
    if held.layout.family is None or held.layout.family != wanted.layout.family or OWN_FAMILY not in stored:
        return wanted.study
    return wanted.study | {"functions": wanted.study["functions"] | {OWN_FAMILY: stored[OWN_FAMILY]}}


def _continued(folder: Folder, wanted: Manifest) -> Manifest:
    """The manifest for this run. Its count does not fall below what the folder will hold in every design."""
    held = folder.manifest
    asked = wanted.layout.replications
    _, gaps = folder.cover(held.layout.replications)
    later_gaps = [max(gap.start, asked) for gap in gaps if gap.stop > asked]
    complete = min(later_gaps, default=held.layout.replications)
    layout = replace(wanted.layout, replications=max(asked, complete))

    now = current_versions()
    if held.versions and (first := held.versions[0]["jaxweibull"]) != now["jaxweibull"]:
        _log.warning("%s was begun by jaxweibull %s, whose estimates may differ from this one's.", folder.path, first)
    versions = held.versions if now in held.versions else [*held.versions, now]
    return replace(held, layout=layout, versions=versions)


def _write(folder: Path, target: Path, content: bytes | bytearray, flush: bool = False) -> None:
    """The file appears whole or not at all. Blocks are not flushed: after a power cut their checksums tell."""
    partial = folder / _PARTIAL
    try:
        with _explained(folder):
            with partial.open("wb") as file:
                file.write(content)
                if flush:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(target)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = " The finished blocks are kept: make room, and run the study again to resume." if full else ""
        raise OSError(error.errno, f"Cannot write to {folder}: {error.strerror}.{advice}") from error
