"""Read, check and edit YAML."""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jsonschema
import yaml

from osil._core.errors import InputError, suggest
from osil._study import ROOT

# --- Read YAML, and check it against a schema of workflow/schemas/.


Settings = dict[str, Any]
WITH_FILES = ("labels", "clusters", "coordinates", "samples")  # keys that may name a second file
_SCALARS = ("integer", "number", "boolean", ["integer", "null"])
_WORDS = {"true": True, "false": False, "null": None}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


class _Loader(yaml.SafeLoader):
    """PyYAML lets a repeated key replace the first in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        keys = [key.value for key, _ in node.value]
        repeated = [key for key in keys if keys.count(key) > 1]
        if repeated:
            raise yaml.YAMLError(f"the key '{repeated[0]}' appears twice")
        for key, value in node.value:
            if key.value == "names" and isinstance(value, yaml.MappingNode):
                for part in (x for pair in value.value for x in pair):
                    if isinstance(part, yaml.ScalarNode):  # the group 2.10 is not the group 2.1
                        part.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    return parse_yaml(path.read_bytes(), path)


def parse_yaml(text: str | bytes, origin: object) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{origin} is not valid YAML: {' '.join(str(error).split())}") from None


@cache
def schema_of(name: str) -> Settings:
    return read_yaml(ROOT / f"workflow/schemas/{name}.yaml")


def defaults(schema: Settings) -> Settings:
    keys = schema["properties"]
    return {key: rules["default"] for key, rules in keys.items() if "default" in rules}


def validate(settings: Any, schema: Settings, origin: object) -> None:
    errors = jsonschema.Draft202012Validator(schema).iter_errors(settings)
    # A misspelt key also makes a required one missing; the misspelling is the cause.
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        message = error.message
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            wrong = next(key for key in error.instance if key not in known)
            owners = [k for k, sub in known.items() if wrong in sub.get("properties", ())]
            advice = f"It belongs under '{owners[0]}:'." if owners else suggest(wrong, known)
            message = f"unknown key '{wrong}'. {advice}"
        elif error.validator == "enum":
            message = (
                f"'{error.instance}' is not known. {suggest(error.instance, error.schema['enum'])}"
            )
        elif error.validator == "pattern" and "examples" in error.schema:
            like = " or ".join(f"'{example}'" for example in error.schema["examples"])
            message = f"'{error.instance}' is not of a form such as {like}."
        elif error.validator == "type" and not error.path:
            message = "expected lines of `key: value`, with a space after the colon."
        place = ".".join(part for part in error.path if isinstance(part, str))
        raise InputError(f"{origin}: {place + ': ' if place else ''}{message}")


def typed(value: Any, schema: Settings) -> Any:
    """Snakemake's --config and a table leave numbers, `true` and `a,b` as text."""
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        other = schema if schema.get("format") == "any" else other
        return {key: typed(inner, known.get(key, other)) for key, inner in value.items()}
    if isinstance(value, str) and schema.get("type") == "array":
        value = value.split(",")
    if isinstance(value, list):
        rules = schema if schema.get("format") == "any" else schema.get("items", {})
        return [typed(item, rules) for item in value]
    if isinstance(value, str) and schema.get("type") in _SCALARS:
        return parse_yaml(value, f"'{value}'")
    if isinstance(value, str) and schema.get("format") == "any":
        return _plain(value)
    if isinstance(value, str):  # which may be text, or else a number or a truth
        kind = {bool: "boolean", int: "integer"}.get(type(_plain(value)))
        if kind and (kind in schema.get("type", ()) or _plain(value) == schema.get("const")):
            return _plain(value)
    return value


def _plain(text: str) -> Any:
    """A value of any type. YAML itself takes 1e-3 for text."""
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return _WORDS.get(text.lower(), text)


# --- Change values in a YAML text, and leave its other lines, order and comments as they are.


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(text: str, new: dict[str, Any]) -> str | None:
    """The text, changed so that it means `new`; or None if that fails, as it may with aliases."""
    old, root = parse_yaml(text, "the text"), yaml.compose(text)
    text = text if text.endswith("\n") else f"{text}\n"
    if root.flow_style:
        edits = [_Edit(root.start_mark.index, root.end_mark.index, inline(new))]
    else:
        edits = [*_of_mapping(text, root, old, new)]
    # From the end, so that the other positions hold. Insertions at one place keep their order.
    edits.sort(key=lambda edit: (edit.start, edit.end))
    for start, end, replacement in reversed(edits):
        text = text[:start] + replacement + text[end:]
    with suppress(InputError):
        if parse_yaml(text, "the text") == new:
            return text
    return None


def inline(value: Any) -> str:
    """A value on one line."""
    options: Any = {"sort_keys": False, "allow_unicode": True, "width": float("inf")}
    return yaml.safe_dump([value], default_flow_style=True, **options).strip()[1:-1]


def _of_mapping(text: str, node: Any, old: dict[str, Any], new: dict[str, Any]) -> Iterator[_Edit]:
    """Of a mapping with a line for each key."""
    for key_node, value_node in node.value:
        key = key_node.value
        if key in old and key not in new:
            yield _removal(text, key_node, value_node)
        elif key in old and old[key] != new[key]:
            yield from _of_value(text, key_node, value_node, old[key], new[key])
    added = [f"{inline(key)}: {inline(value)}" for key, value in new.items() if key not in old]
    yield _addition(text, node, node.value[0][0].start_mark.column, added)


def _of_value(text: str, key_node: Any, node: Any, old: Any, new: Any) -> Iterator[_Edit]:
    is_block = node.id != "scalar" and not node.flow_style
    if is_block and new and isinstance(old, dict) and isinstance(new, dict):
        yield from _of_mapping(text, node, old, new)
    elif is_block and new and isinstance(old, list) and isinstance(new, list):
        for item_node, item in zip(node.value, old, strict=True):
            if item not in new:
                yield _removal(text, item_node, item_node)
        added = [f"- {inline(item)}" for item in new if item not in old]
        yield _addition(text, node, node.start_mark.column, added)
    else:
        yield _Edit(key_node.end_mark.index, _end(text, node), f": {inline(new)}")


def _removal(text: str, first: Any, last: Any) -> _Edit:
    line_start = text.rfind("\n", 0, first.start_mark.index) + 1
    return _Edit(line_start, _next_line(text, last), "")


def _addition(text: str, node: Any, indent: int, lines: list[str]) -> _Edit:
    place = _next_line(text, node)
    return _Edit(place, place, "".join(f"{' ' * indent}{line}\n" for line in lines))


def _next_line(text: str, node: Any) -> int:
    return text.index("\n", _end(text, node)) + 1


def _end(text: str, node: Any) -> int:
    """Of a node's last letter. PyYAML lets a block run on over the comments that follow it."""
    while node.id != "scalar" and not node.flow_style:
        node = node.value[-1] if node.id == "sequence" else node.value[-1][1]
    return len(text[: node.end_mark.index].rstrip())
