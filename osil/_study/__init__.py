"""Studies, their settings and their files.

In: study files and the config. Out: checked keys, verified downloads, and the paths and records of
each step. The Snakefile imports it, so nothing here loads a numerical library.
"""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# The folder with the Snakefile: inside the package if installed from a wheel, else the checkout.
ROOT = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parent
