"""The files that a job is handed, and how it writes them so that a result that exists is whole."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Files:
    inputs: list[Path]
    outputs: list[Path]

    def input(self, name: str) -> Path:
        return _named(self.inputs, name)

    def output(self, name: str) -> Path:
        return _named(self.outputs, name)


def _named(paths: Iterable[Path], name: str) -> Path:
    if path := next((path for path in paths if path.name == name), None):
        return path
    raise FileNotFoundError(f"The rule does not declare {name}.")


@contextmanager
def staged(targets: list[Path]) -> Iterator[list[Path]]:
    """Paths to write to, in a hidden folder beside the targets. On success they are renamed."""
    job = f".unfinished-{targets[0].name}-"
    folders = {target.parent: target.parent / f"{job}{os.getpid()}" for target in targets}
    paths = [folders[target.parent] / target.name for target in targets]
    try:
        for parent, folder in folders.items():
            for left in parent.glob(f"{job}*"):  # by this job in a killed run
                shutil.rmtree(left, ignore_errors=True)
            folder.mkdir(parents=True)
        yield paths
        for path, target in zip(paths, targets, strict=True):
            path.replace(target)
    finally:
        for folder in folders.values():
            shutil.rmtree(folder, ignore_errors=True)
