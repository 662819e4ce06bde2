"""The files that make up one input. The Snakefile imports this, so it needs no other library."""

import re
from pathlib import Path

_MATRIX = re.compile(r"(.*?)(matrix|counts)?\.mtx(\.gz)?", re.IGNORECASE)
_DEPTH = 3  # as in outs/filtered_gene_bc_matrices/hg19/


def members(path: Path) -> list[Path]:
    """A file, or a folder's matrices; and with a matrix, its lists of cells and genes."""
    own = matrices(path) if path.is_dir() else [path]
    return [file for main in own for file in (main, *name_lists(main)) if file]


def matrices(folder: Path) -> list[Path]:
    """Those in the folder, or else in the nearest folders below it that have any."""
    for depth in range(_DEPTH + 1):
        paths = sorted(folder.glob("[!.]*/" * depth + "[!.]*.mtx*"))  # macOS adds ._ files
        if found := [path for path in paths if _MATRIX.fullmatch(path.name)]:
            # Of a matrix that is there both packed and unpacked, one will do.
            return [p for p in found if p.suffix != ".gz" or p.with_suffix("") not in found]
    return []


def name_lists(matrix: Path) -> tuple[Path | None, Path | None]:
    """The files of barcodes and of features that share the matrix's prefix."""
    if not (match := _MATRIX.fullmatch(matrix.name)):
        return None, None
    lone = matrices(matrix.parent) == [matrix]

    def beside(*stems: str) -> Path | None:
        ends = [
            f"{stem}.{kind}{gz}" for stem in stems for kind in ("tsv", "txt") for gz in ("", ".gz")
        ]
        found = [
            path
            for end in ends
            for gap in ("", "_", ".")
            if (path := matrix.with_name(match[1] + gap + end)).is_file()
        ]
        found += [p for end in ends for p in sorted(matrix.parent.glob(f"*{end}")) if lone]
        return next((path for path in found if not path.name.startswith(".")), None)

    return beside("barcodes"), beside("features", "genes")
