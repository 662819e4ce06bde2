"""What the Snakefile needs before any job runs. Nothing here imports the numerical libraries."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# The folder with the Snakefile: inside the package if installed from a wheel, else the checkout.
ROOT = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parent
