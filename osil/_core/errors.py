"""Errors whose message is all that a user needs, and the checks of arguments that raise them."""

import difflib
import errno
import importlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

# How the libraries tell of bytes that are missing or wrong, in an error's type or its text.
_DAMAGE = re.compile(
    r"^(EOFError|Bad(Gzip|Zip)File|LZMAError|ReadError)|while decompressing|invalid data stream"
    r"|truncated|corrupt|checksum|(premature|unexpected) (end|EOF)|magic bytes not found"
    r"|bad (object header|symbol table|\w+ heap)|wrong B-tree|filter returned failure",
    re.IGNORECASE,
)


class InputError(ValueError):
    """The data or a setting cannot be used as given."""


class MatrixTooLarge(InputError):
    """Each command adds the option with which it does without the matrix."""


class Unpoolable(InputError):
    """The files do not belong together. Of a folder, one can be selected."""


class MissingExtra(ImportError):
    """An optional dependency is not installed."""


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Whatever goes wrong with a file becomes one message that names the file."""
    try:
        yield
    except MissingExtra:
        raise
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it does not fit in the free memory.") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except Exception as error:  # each library has its own errors
        raise InputError(f"{path}: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """A sound file may meet a limit of ours or of a library, so damage needs evidence."""
    detail = f"{type(error).__name__}: {error}"[:200]
    if reason := why_no_room(error):
        return f"there is no room to work on it ({reason})."
    if _DAMAGE.search(detail):
        return f"it cannot be read, and may be damaged ({detail})."
    return (
        f"osil failed on it ({detail}). If the program that wrote it can open it, "
        "the fault is osil's: please report it."
    )


def why_no_room(error: BaseException) -> str | None:
    """The system's words, if the error comes from a full disk, a quota or a limit on files."""
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        # HDF5 reports it only in the text of its errors.
        if any(os.strerror(code) in str(link) for link in (error, error.__context__)):
            return os.strerror(code)
    return None


def cause_of(error: Exception) -> str:
    """On one line, for a list of what failed."""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(cause.split())


def require(module: str, purpose: str) -> ModuleType:
    """Import a module of the `workflow` extra, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtra(
            f"{purpose} needs {error.name}, which comes with osil's 'workflow' extra. "
            'In the osil source folder, run: pip install ".[workflow]"'
        ) from None


def suggest(wrong: object, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the known names, or lists them."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if close := difflib.get_close_matches(str(wrong).lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


# --- Checks on the arguments of public functions and estimators.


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


# --- Keep the folders of the user's machine out of what is sent to others.


# A folder's name may have a few spaces, but no word in it ends a sentence or a file's name.
_FOLDERS = re.compile(r"""(?<![\w.:/)~-])(?:/(?:[^/\s'".,:;]+ ){0,3}[^/\s'"]+)+/""")


def without_folders(text: str) -> str:
    """Of each absolute path in a message, only the file's name is left."""
    return _FOLDERS.sub("…/", text)


def portable(settings: Any) -> Any:
    """The same for settings, however deeply they are nested."""
    if isinstance(settings, dict):
        return {key: portable(value) for key, value in settings.items()}
    if isinstance(settings, list):
        return [*map(portable, settings)]
    if isinstance(settings, str) and settings.startswith("/") and "/" in settings[1:]:
        return f"…/{PurePath(settings).name}"
    return without_folders(settings) if isinstance(settings, str) else settings
