"""Tell our figures from the files that a user has saved beside them."""

from functools import cache
from pathlib import Path

from osil._pipeline import ROOT
from osil._pipeline.schema import read_yaml

LIST = ".made-by-osil"  # in each folder of figures, with a name on each line


@cache
def captions() -> dict[str, str]:
    """For `snakemake --report`, by the path below reports/."""
    return read_yaml(ROOT / "workflow/report/captions.yaml")


def our_figures(folder: Path) -> list[Path]:
    """Earlier releases kept no list, so there any name that we use counts."""
    if (listed := folder / LIST).exists():
        names = listed.read_text().split()
    else:
        names = [Path(key).name for key in captions() if Path(key).parent.name == folder.name]
    files = (folder / f"{Path(name).name}.{form}" for name in names for form in ("png", "pdf"))
    return [path for path in files if path.exists()]
