"""Small JSON records, and the checksums in them."""

import hashlib
import json
from pathlib import Path
from typing import Any

_known: dict[tuple[int, ...], str] = {}


def read_record(path: Path) -> dict[str, Any]:
    """Empty if there is none, or only half of one."""
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, json.JSONDecodeError):
        return {}


def digest(value: Any) -> str:
    """Of anything that JSON can hold."""
    plain = json.loads(json.dumps(value))  # keys become text, and so can be sorted
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def sha256(path: Path) -> str:
    """A file is read once, however often it is asked about or renamed."""
    info = path.stat()
    key = info.st_dev, info.st_ino, info.st_size, info.st_mtime_ns
    if key not in _known or info.st_size < 2**20:  # a small one can change within a clock tick
        with path.open("rb") as file:
            _known[key] = hashlib.file_digest(file, "sha256").hexdigest()
    return _known[key]
