"""One look for all figures."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from fontTools.subset import Options
from matplotlib.figure import Figure

# Only commands and workflow jobs import this, so changing the global style harms nobody.
matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "savefig.dpi": 300,
        "text.parse_math": False,  # a $ in a label is a $
        "pdf.fonttype": 42,  # journals reject Type 3 fonts
        "svg.hashsalt": "osil",
    }
)
# A PDF places each letter itself. Trimming these tables of its font would be half of saving it.
getattr(Options, "_drop_tables_default", []).extend(["GSUB", "GPOS"])
_SAVING: dict[str, Any] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},  # an eighth larger, in little over half the time
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}


def canvas(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure, sized in inches, and its axes as a flat array."""
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def save(figure: Figure, *paths: Path) -> None:
    if len(paths) > 1:  # lay it out once, not for each file
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, **_SAVING.get(path.suffix.lower(), {}))


def figure_files(folder: Path, names: Iterable[str]) -> list[Path]:
    return [folder / f"{name}.{suffix}" for name in names for suffix in ("png", "pdf")]


def publish(figures: Iterable[tuple[str, Figure]], folder: Path, drawings: Path) -> dict[str, Path]:
    """Save each as PNG and PDF. Returns the PNGs in `drawings`, for `snakemake --report`."""
    saved = {}
    drawings.mkdir(exist_ok=True)
    for name, figure in figures:
        png, pdf = figure_files(folder, [name])
        save(figure, png, pdf)
        saved[name] = shutil.copyfile(png, drawings / png.name)
    return saved
