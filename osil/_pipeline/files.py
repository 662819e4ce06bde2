"""The files that a job is handed, and how it writes them so that no file is ever half there."""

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

    def has_input(self, name: str) -> bool:
        return any(path.name == name for path in self.inputs)

    def has_output(self, name: str) -> bool:
        return any(path.name == name for path in self.outputs)


def _named(paths: Iterable[Path], name: str) -> Path:
    if path := next((path for path in paths if path.name == name), None):
        return path
    raise FileNotFoundError(f"The rule does not declare {name}.")


@contextmanager
def staged(targets: list[Path]) -> Iterator[list[Path]]:
    """Paths to write to, in a hidden folder beside each target.

    On success, all that those folders hold is renamed into place, one file after another. A kill
    can so leave some of the files without the others, but no part of a file.
    """
    job = f".unfinished-{targets[0].name}-"
    folders = {target.parent: target.parent / f"{job}{os.getpid()}" for target in targets}
    try:
        for parent, folder in folders.items():
            for left in parent.glob(f"{job}*"):  # by this job in a killed run
                shutil.rmtree(left, ignore_errors=True)
            folder.mkdir(parents=True)
        yield [folders[target.parent] / target.name for target in targets]
        for parent, folder in folders.items():
            for path in sorted(folder.iterdir()):
                if path.is_dir():
                    shutil.rmtree(parent / path.name, ignore_errors=True)
                path.replace(parent / path.name)
    finally:
        for folder in folders.values():
            shutil.rmtree(folder, ignore_errors=True)
