"""Keep the folders of the user's machine out of what is sent to others."""

import re
from pathlib import PurePath
from typing import Any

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
