"""Read YAML, and check it against a schema of workflow/schemas/."""

import re
from collections.abc import Hashable
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from osil._base.errors import InputError, suggest
from osil._pipeline import ROOT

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
    """Snakemake's --config leaves nested numbers, `true` and `a,b` as text."""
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
        return yaml.safe_load(value)
    if isinstance(value, str) and schema.get("format") == "any":
        return _plain(value)
    return value


def _plain(text: str) -> Any:
    """A value of any type. YAML itself takes 1e-3 for text."""
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return _WORDS.get(text.lower(), text)
