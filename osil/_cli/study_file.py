"""The study file of `osil report`. It holds the user's keys, and none that was inferred."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from osil._cli.options import relative
from osil._core.errors import InputError
from osil._study.files import staged
from osil._study.yaml_files import (
    WITH_FILES,
    Settings,
    edited,
    inline,
    parse_yaml,
    schema_of,
    validate,
)

STUDIES = Path("config/studies")
# A study whose file is renamed finds its table of names by the end of the second line.
_TEMPLATE = """\
# The options that `osil report` was given. A key that is absent is inferred from the data, and
# stands in reports/{name}/study.yaml. After an edit, run: osil run --config studies={name}
{keys}# Name clusters in the page, or here:
# names: {{0: B cells, 1: T cells}}
"""
# An option sets only some of their entries.
_MERGED = ("roles", "weights", "codes", "expression", "long")
# Keys that an option of the same name sets to the same value.
_PLAIN_KEYS = (
    *("kind", "select", "decimal", "encoding", "metric", "transform", "batch", "rank", "blanks"),
    *("months", "years", "maxima", "method", "wild"),
)


@dataclass(frozen=True)
class StudyFile:
    """A study file's next text, which is saved only once the study has run."""

    path: Path
    text: str
    change: str | None  # what to tell the user once it is saved; None if the file stays as it is
    earlier_options: list[str] = field(default_factory=list)  # those that still apply

    @classmethod
    def new(
        cls, name: str, files: list[Path], given: Settings, ignored: list[str], is_second: bool
    ) -> "StudyFile":
        """`ignored` is what the file's first study ignores, which may be private."""
        path = STUDIES / f"{name}.yaml"
        taken_over = {"ignore": [*dict.fromkeys(ignored)]} if ignored else {}
        keys = {"path": _path_key(files)} | _with_options(taken_over | {"compare": False}, given)
        keys = {key: value for key, value in keys.items() if (key, value) != ("compare", True)}
        lines = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True)
        text = _TEMPLATE.format(name=name, keys=lines)
        change = f"Wrote {path}, a further study of this file." if is_second else f"Wrote {path}."
        options = " ".join(_not_given(keys, given))
        return cls(path, text, f"{change} It takes over {options}." if options else change)

    @classmethod
    def changed(cls, path: Path, given: Settings) -> "StudyFile":
        text = _text_of(path)
        old = parse_yaml(text, path)
        _check_types(old, path)
        new = _with_options(old, given)
        if new == old:
            return cls(path, text, None, _not_given(new, given))
        change = f"Changed {path}: {'; '.join(_differences(old, new))}."
        return cls(path, _checked_edit(path, text, old, new), change, _not_given(new, given))

    @classmethod
    def moved(cls, path: Path, files: list[Path]) -> "StudyFile":
        text = _text_of(path)
        old = parse_yaml(text, path)
        return cls(path, _checked_edit(path, text, old, old | {"path": _path_key(files)}), None)

    @classmethod
    def copied(cls, packaged: Path, given: Settings) -> "StudyFile":
        """A study that comes with osil is changed in a copy, which this folder then prefers."""
        keys, path = parse_yaml(_text_of(packaged), packaged) | given, STUDIES / packaged.name
        for part in (keys, *(keys[key] for key in WITH_FILES if isinstance(keys.get(key), dict))):
            for key in {"path", "outline"} & set(part):
                part[key] = str(packaged.parents[2] / part[key])
        text = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True)
        return cls(path, text, f"Wrote {path}, this folder's version of the study.")

    @staticmethod
    def is_ours(path: Path) -> bool:
        """Whether `osil report` of any release wrote it."""
        return bool(re.search(rb"^# .* studies=", path.read_bytes(), re.MULTILINE))

    def save(self) -> None:
        try:
            with staged([self.path]) as (unfinished,):
                unfinished.write_text(self.text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {self.path.absolute()}: {error.strerror}.") from None


def _text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as such.") from None


def _path_key(files: list[Path]) -> str | list[str]:
    return relative(files[0]) if len(files) == 1 else [*map(relative, files)]


def _check_types(study: Settings, path: Path) -> None:
    """Of the keys that options add to. The whole study is checked after that."""
    keys = {key: study[key] for key in (*_MERGED, "ignore", "missing") if key in study}
    validate(keys, schema_of("study"), path)


def _with_options(study: Settings, given: Settings) -> Settings:
    study = {**study}
    if "subtypes" in given and "k" in study:  # it asks for AutoSil's own k at that depth
        study["k"] = "auto"
    if "ignore" in study:
        study["ignore"] = [name for name in study["ignore"] if name not in _wanted_columns(given)]
    for key, value in given.items():
        old = study.get(key)
        if key in ("ignore", "missing") and old and value:
            study[key] = old + [x for x in dict.fromkeys(value) if x not in old]
        elif key in _MERGED and isinstance(old, dict) and isinstance(value, dict):
            study[key] = old | value
        elif not _is_said_already(study, key, value):
            study[key] = value
    return study


def _wanted_columns(given: Settings) -> list[Any]:
    """An option that gives a column a use ends its being ignored."""
    return [*given.get("roles", ()), *map(given.get, ("labels", "batch", "clusters", "by"))]


def _is_said_already(study: Settings, key: str, value: Any) -> bool:
    """Whether the file says the same in another way, and perhaps with more detail."""
    old = study.get(key)
    if key == "select" and "obsm" in study.get("expression", ()):
        return value.removeprefix("obsm/") == study["expression"]["obsm"]
    if key == "labels" and isinstance(old, dict):
        return old.get("column") == value
    if key == "samples" and isinstance(old, dict):
        return old.get("path") == value["path"]
    if key == "compare":  # it is the default, and given clusters are never compared
        return old is None or "clusters" in study
    return key in ("where", "clusters") and old is not None  # the study was chosen by these


def _checked_edit(path: Path, text: str, old: Settings, new: Settings) -> str:
    changed = edited(text, new)
    if changed is None:
        steps = "; ".join(_differences(old, new))
        raise InputError(f"osil cannot edit {path} safely, so please do it: {steps}.")
    return changed


def _differences(old: Settings, new: Settings) -> Iterator[str]:
    for key, value in new.items():
        if key not in old:
            yield f"set `{key}: {inline(value)}`"
        elif old[key] != value:
            yield f"set `{key}: {inline(value)}`, which was {inline(old[key])}"


def _not_given(study: Settings, given: Settings) -> list[str]:
    as_given = {*_as_options(given)}
    return [option for option in _as_options(study) if option not in as_given]


def _as_options(keys: Settings) -> Iterator[str]:
    """The inverse of `given_keys`. The file may have been edited, so no type is taken on trust."""

    def entry(key: str, part: str) -> Any:
        value = keys.get(key)
        return value.get(part) if isinstance(value, dict) else value

    values = {f"--{key}": keys.get(key) for key in (*_PLAIN_KEYS, "ignore", "where")}
    values["-k"] = None if keys.get("k") == "auto" else keys.get("k")
    values["--missing"] = "none" if keys.get("missing") == [] else keys.get("missing")
    values["--id-column"] = "none" if keys.get("id_column") is False else keys.get("id_column")
    values["--by"] = "none" if keys.get("by") is False else keys.get("by")
    values["--value"] = "none" if keys.get("long") is False else entry("long", "value")
    values["--labels"] = entry("labels", "column")
    values["--clusters"] = entry("clusters", "path") or entry("clusters", "column")
    values["--samples"] = entry("samples", "path")
    values["--recipe"] = entry("expression", "recipe")
    values["--role"] = [f"{name}={role}" for name, role in keys.get("roles", {}).items()]
    values["--code"] = [f"{word}={x}" for word, x in keys.get("codes", {}).items()]
    values["--weight"] = [f"{name}={x:g}" for name, x in keys.get("weights", {}).items()]
    for option, value in values.items():
        for word in value if isinstance(value, list) else [value]:
            if word is not None:
                yield f"{option} {shlex.quote(str(word))}"
    for key in ("scale", "header", "subtypes"):
        if key in keys:
            yield f"--{key}" if keys[key] else f"--no-{key}"
    if "samples_in" in keys:
        yield "--transpose" if keys["samples_in"] == "columns" else "--no-transpose"
    if keys.get("quality_control") is False:
        yield "--no-qc"
