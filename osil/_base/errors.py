"""Errors whose message is all that a user needs, so commands print them without a traceback."""

import difflib
import errno
import importlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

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
