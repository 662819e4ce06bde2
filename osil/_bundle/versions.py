"""The software behind a bundle."""

import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from osil._pipeline import ROOT


def requirements(others: Iterable[str]) -> str:
    """The installed version of all that osil and the other packages need, for pip."""
    versions: dict[str, str] = {}
    pending = ["osil", *others]
    while pending:
        name = canonicalize_name(pending.pop())
        if name in versions:
            continue
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
            extra = {"extra": "workflow" if name == "osil" else ""}
            needed = map(Requirement, metadata.requires(name) or ())
            pending += [x.name for x in needed if not x.marker or x.marker.evaluate(extra)]
    return "".join(f"{name}=={versions[name]}\n" for name in sorted(versions) if name != "osil")


def platform_line() -> str:
    line = f"osil {metadata.version('osil')}"
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "-C", str(ROOT), "rev-parse", "--short", "HEAD"]
            commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            line += f" (commit {commit.strip()})"
    system = f"{platform.system()} {platform.machine()}"
    return f"{line} and Python {platform.python_version()}, on {system}"
