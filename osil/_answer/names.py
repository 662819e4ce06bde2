"""The names of the tree's groups. A short job checks them, so this imports little."""

from collections.abc import Mapping, Sequence
from typing import Any

from osil._base.errors import InputError, suggest
from osil._pipeline.files import Files
from osil._pipeline.records import read_record


def check_names(files: Files, names: dict[str, str]) -> None:
    group_names(read_record(files.input("answer.json"))["tree"], names)


def group_names(tree: Mapping[str, Sequence[Any]], names: dict[str, str]) -> list[str]:
    """A cluster answers to its number and its path, and any other group to its path."""
    rows = zip(tree["group"], tree["is_cluster"], tree["cluster"], strict=True)
    usual = {path: str(number) if is_cluster else path for path, is_cluster, number in rows}
    known = dict.fromkeys([*usual.values(), *usual])
    for key in names:
        if key not in known:
            raise InputError(
                f"names: there is no group {key}. {suggest(key, known)} The study's report is "
                "left as it was; correct or remove that key."
            )
    return [names.get(label, names.get(path, label)) for path, label in usual.items()]
