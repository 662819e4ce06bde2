"""The files of a step: how they are written whole, and their records and checksums."""

import hashlib
import json
import os
import shutil
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# --- The files that a step is handed, and how they are written so that none is ever half there.


@dataclass(frozen=True)
class Files:
    inputs: list[Path]
    outputs: list[Path]
    optional: list[Path] = field(default_factory=list)

    def input(self, name: str) -> Path:
        return _named(self.inputs, name)

    def output(self, name: str) -> Path:
        return _named(self.outputs, name)

    def has_input(self, name: str) -> bool:
        return any(path.name == name for path in self.inputs)

    def may_lack(self, *paths: Path) -> None:
        """Outputs that only some studies have. If one is not written, its earlier version goes."""
        self.optional.extend(paths)

    def withhold(self, *paths: Path) -> None:
        """These outputs will not appear, and their earlier versions go."""
        self.may_lack(*paths)
        for path in paths:
            _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _named(paths: Iterable[Path], name: str) -> Path:
    for path in paths:
        if path.name == name:
            return path
    raise FileNotFoundError(f"The rule does not declare {name}.")


@contextmanager
def staged_files(inputs: Iterable[Path], targets: list[Path]) -> Iterator[Files]:
    """Its outputs lie in a hidden folder beside each target. On success, they are moved out."""
    prefix = f".unfinished-{targets[0].name}-"
    folders = {target.parent: target.parent / f"{prefix}{os.getpid()}" for target in targets}
    new_folders = {x for parent in folders for x in (parent, *parent.parents) if not x.exists()}
    try:
        for parent, folder in folders.items():
            for left in parent.glob(f"{prefix}*"):  # by this step in a killed run
                shutil.rmtree(left, ignore_errors=True)
            folder.mkdir(parents=True)
        files = Files([*inputs], [folders[target.parent] / target.name for target in targets])
        yield files
        with _uninterrupted():
            for path in files.optional:
                if not path.exists():
                    _remove(path.parent.parent / path.name)
            for parent, folder in folders.items():
                for path in sorted(folder.iterdir()):
                    if path.is_dir():
                        shutil.rmtree(parent / path.name, ignore_errors=True)
                    path.replace(parent / path.name)
    finally:
        for folder in folders.values():
            shutil.rmtree(folder, ignore_errors=True)
        for folder in sorted(new_folders, reverse=True):  # still empty, after a failure
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staged(targets: list[Path]) -> Iterator[list[Path]]:
    with staged_files([], targets) as files:
        yield files.outputs


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C and SIGTERM wait, so that old files and new ones never stay side by side."""
    waiting: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: waiting.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in waiting:
            signal.raise_signal(received)


# --- Small JSON records, and the checksums in them.


_known: dict[tuple[int, ...], str] = {}


def read_record(path: Path) -> dict[str, Any]:
    """Empty if there is none, or only half of one."""
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, json.JSONDecodeError):
        return {}


def digest(value: Any) -> str:
    """Of anything that JSON can hold."""
    plain = json.loads(json.dumps(value))  # keys become text, and so can be sorted
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def sha256(path: Path) -> str:
    """A file is read once, however often it is asked about or renamed."""
    info = path.stat()
    key = info.st_dev, info.st_ino, info.st_size, info.st_mtime_ns
    if key not in _known or info.st_size < 2**20:  # a small one can change within a clock tick
        with path.open("rb") as file:
            _known[key] = hashlib.file_digest(file, "sha256").hexdigest()
    return _known[key]
