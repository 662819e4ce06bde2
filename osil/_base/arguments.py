"""Checks on the arguments of public functions and estimators."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from osil._base.errors import InputError, suggest


def check_count(name: str, value: Any, least: int, optional: bool = False) -> None:
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggest(value, choices)}")


def as_seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        check_count("random_state", random_state, 0)
        return int(random_state)
    from sklearn.utils import check_random_state

    return int(check_random_state(random_state).randint(2**31 - 1))
