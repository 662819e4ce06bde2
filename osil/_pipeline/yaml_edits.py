"""Change values in a YAML text, and leave its other lines, order and comments as they are."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import yaml

from osil._base.errors import InputError
from osil._pipeline.schema import parse_yaml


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
