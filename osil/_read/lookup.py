"""Find a name that the user gave, and list names in a message."""

from collections.abc import Iterable, Sequence

from osil._base.errors import InputError, suggest


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Positions of a name as written, or else in another letter case."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def find(wanted: str, names: Iterable[str], what: str = "column") -> str:
    """The one name that fits."""
    known = [str(name) for name in names]
    places = matches(wanted, known)
    if not places:
        advice = suggest(wanted, known) if known else "The file names none."
        raise InputError(f"there is no {what} '{wanted}'. {advice}")
    if len(places) > 1:
        raise InputError(
            f"'{wanted}' fits more than one {what}: {listed(known[i] for i in places)}."
        )
    return known[places[0]]


def listed(names: Iterable[str], most: int = 5) -> str:
    return some_of([f"'{name}'" for name in names], most)


def some_of(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")
