"""The files behind an input: those of a folder, and those inside an archive."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from osil._core.errors import InputError
from osil._core.machine import free_memory

# --- The files that make up one input. The Snakefile imports this, so it needs no other library.


_MATRIX = re.compile(r"(.*?)(count_matrix|matrix|counts|DGE)?\.mtx(\.gz)?", re.IGNORECASE)
_CELLS = re.compile(r".*(?<!molecule_info)(?<!posterior)\.(h5|h5ad|h5mu|loom|rds)(\.gz)?", re.I)
_TABLE = re.compile(
    r"(?!readme|md5|filelist|(stations|sources|elements)\.|(.*[_.-])?meta_?data\.)"
    r".*\.(csv|tsv|txt|tab|counts|dat|sf|genes\.results)(\.gz)?",
    re.I,
)
_ARCHIVE = re.compile(r".*\.(tar|tar\.gz|tgz|zip)", re.I)
_DEPTH = 5  # as in run/sample/outs/filtered_gene_bc_matrices/hg19/
_ASIDE = {"analysis", "spatial", "SJ", "Velocyto", "SC_RNA_COUNTER_CS", "SC_MULTI_CS", "__MACOSX"}
_ASIDE |= {"aux_info", "libParams"}  # Salmon's
_PER_SAMPLE = "per_sample_outs"  # of `cellranger multi`
_WHOLE_RUN = {"multi", "raw_probe_bc_matrix.h5"} | {
    f"{kind}_feature_bc_matrix{end}" for kind in ("raw", "filtered") for end in ("", ".h5")
}
_ALL_SAMPLES = {"all-sample", "all-well"}  # Parse's
# What pipelines put in a path beside the sample's name.
_USUAL = re.compile(
    r"(?<![a-z0-9])(outs?|(un)?filtered|raw|(feature|gene)_bc_matri(x|ces)|matrix|counts?|DGE"
    r"|Solo\.out|Gene(Full\w*)?|alevin|quants_mat|cells_x_genes|quant|abundance|ReadsPerGene)"
    r"(?![a-z0-9])",
    re.IGNORECASE,
)
_ENDING = re.compile(r"\.\w+(\.gz)?$")
# The lists of cells and of genes: of 10x and its like, alevin, and Parse.
# What the files of the cells' names, and of the genes', are called.
_LISTS = (("barcodes", "rows", "cell_metadata"), ("features", "genes", "cols", "all_genes"))


def is_zarr(folder: Path) -> bool:
    return (folder / ".zgroup").is_file() or (folder / "zarr.json").is_file()


def is_parquet(folder: Path) -> bool:
    return folder.is_dir() and any(
        next(folder.glob("*=*/" * n + "*.parquet"), None) for n in range(5)
    )


def members(path: Path) -> list[Path]:
    """Every file that reading it may open."""
    if is_zarr(path) or is_parquet(path):
        return sorted(file for file in path.rglob("*") if file.is_file())
    mains = data_files(path) if path.is_dir() else [path]
    return [
        file
        for main in mains
        for file in (main, *name_lists(main), symbol_list(main), id_list(main))
        if file
    ]


def data_files(folder: Path) -> list[Path]:
    """The matrices of cells in it and below; without any, its tables, or else its archives."""
    paths = [
        path
        for depth in range(_DEPTH + 1)
        for path in sorted(folder.glob("[!.]*/" * depth + "[!.]*"))  # macOS adds ._ files
    ]
    deeper = (sorted(up.glob("[!.]*/count/*/[!.]*")) for up in paths if up.name == _PER_SAMPLE)
    paths = [
        path
        for path in [*paths, *chain.from_iterable(deeper)]
        if path.is_file() and not _ASIDE & {*path.relative_to(folder).parts}
    ]
    cells = [path for path in paths if holds_cells(path)]
    tables, archives = ([p for p in paths if rule.fullmatch(p.name)] for rule in (_TABLE, _ARCHIVE))
    files = dict.fromkeys(cells or tables or archives)
    return [path for path in files if path.suffix != ".gz" or path.with_suffix("") not in files]


def holds_cells(path: Path) -> bool:
    return is_matrix(path) or bool(_CELLS.fullmatch(path.name))


def is_raw(path: Path) -> bool:
    return bool(re.search("raw|unfiltered", str(path)))


def is_matrix(path: Path) -> bool:
    return bool(_MATRIX.fullmatch(path.name))


def sample_name(path: Path) -> str:
    """What is left of a path without the words that every sample has; it may be nothing."""
    parts = (*path.parts[:-1], _ENDING.sub("", path.name))
    left = (_USUAL.sub("", part).replace("__", "_").strip("_-. ") for part in parts)
    return "_".join(filter(None, left))


def selected(paths: list[Path], select: str | None) -> list[Path]:
    """`select` is a part of the paths."""
    if not select:
        return paths
    whole = [path for path in paths if select == str(path) or select in path.parts]
    return whole or [path for path in paths if select in str(path)]


def samples_in(folder: Path, paths: list[Path]) -> dict[str, Path]:
    """Each sample's best file, in the order of their names. The paths start from the folder."""
    paths = [path for path in paths if not _is_further(folder / path)] or paths
    best = _best(folder, {path: _without_lone_genome(folder, path) for path in paths})
    if "" in best and is_matrix(best[""]):  # the folder is itself one sample
        return {"": best[""]}
    single_samples = _without_whole_runs(paths)
    if len(single_samples) < len(paths):
        best = _best(folder, {path: _without_multis_words(path) for path in single_samples})
    return dict(sorted(best.items(), key=lambda pair: _natural(pair[0])))


def _best(folder: Path, named_as: dict[Path, Path]) -> dict[str, Path]:
    best: dict[str, Path] = {}
    for path in sorted(named_as, key=_rank):
        best.setdefault(sample_name(named_as[path]), folder / path)
    return best


def _is_further(path: Path) -> bool:
    """STARsolo counts the cells of matrix.mtx again in other ways, with no lists of their own."""
    beside = any(path.with_name(f"matrix.mtx{end}").is_file() for end in ("", ".gz"))
    other = is_matrix(path) and not path.name.startswith("matrix.mtx")
    return beside and other and name_lists(path)[0] is None


def _without_whole_runs(paths: list[Path]) -> list[Path]:
    """`cellranger multi` and Parse write each sample's cells, and then all of them again."""
    folders = {up for path in paths for up in path.parents}
    samples = {up.parent for up in folders if up.name.startswith("DGE_")}
    split = {sample.parent for sample in samples if sample.name not in _ALL_SAMPLES}
    wholes = {run / name for run in split for name in _ALL_SAMPLES}
    wholes |= {up.parent / name for up in folders if up.name == _PER_SAMPLE for name in _WHOLE_RUN}
    return [path for path in paths if wholes.isdisjoint((path, *path.parents))]


def _without_multis_words(path: Path) -> Path:
    """All that follows a sample's name only says which of its matrices this is."""
    if _PER_SAMPLE not in path.parts[:-2]:
        return path
    place = path.parts.index(_PER_SAMPLE)
    return Path(*path.parts[:place], path.parts[place + 1], "matrix.mtx")


def _without_lone_genome(folder: Path, path: Path) -> Path:
    genomes = path.parent.parent
    lone = genomes.name.endswith("gene_bc_matrices") and len([*(folder / genomes).glob("*/")]) == 1
    return genomes / path.name if lone else path


def _rank(path: Path) -> tuple[bool, bool, bool, str]:
    """The raw matrix is mostly empty droplets."""
    filtered = bool(re.search(r"(?<!un)filtered", str(path)))
    return not filtered, is_raw(path), not is_matrix(path), str(path)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def name_lists(matrix: Path) -> tuple[Path | None, Path | None]:
    """The files of cells and of genes: with the matrix's prefix, or the only ones beside it."""
    match = _MATRIX.fullmatch(matrix.name)
    if not match:
        return None, None
    beside = sorted(path for path in matrix.parent.glob("[!.]*") if path.is_file())
    lone = len({path.name.removesuffix(".gz") for path in beside if is_matrix(path)}) == 1

    def listing(stems: tuple[str, ...], shared: bool) -> Path | None:
        end = rf"({'|'.join(stems)})\.(tsv|txt|csv)(\.gz)?"
        same_prefix = [
            p for p in beside if re.fullmatch(rf"{re.escape(match[1])}[_.]?{end}", p.name)
        ]
        around = re.split("(?i)matrix|counts", match[1], maxsplit=1)
        if not same_prefix and around[1:]:  # as in GSM1_matrix_P1.mtx beside GSM1_barcodes_P1.tsv
            name = f"({'|'.join(stems)})".join(map(re.escape, around))
            same_prefix = [
                p for p in beside if re.fullmatch(rf"{name}\.(tsv|txt|csv)(\.gz)?", p.name)
            ]
        any_prefix = [path for path in beside if re.fullmatch(f".*{end}", path.name)]
        candidates = same_prefix
        if not candidates and (lone or (shared and len(any_prefix) == 1)):
            candidates = any_prefix
        return min(
            candidates, key=lambda p: [x not in p.name for x in (*stems, ".tsv")], default=None
        )

    return listing(_LISTS[0], shared=False), listing(_LISTS[1], shared=True)


def symbol_list(matrix: Path) -> Path | None:
    """kallisto keeps the genes' symbols apart from their ids."""
    path = matrix.with_name(_ENDING.sub(".genes.names.txt", matrix.name))
    return path if is_matrix(matrix) and path.is_file() else None


def id_list(matrix: Path) -> Path | None:
    """PLINK keeps the names apart from the distances."""
    path = matrix.with_name(f"{matrix.name.removesuffix('.gz')}.id")
    return path if path.is_file() else None


# --- Undo compression, within limits on the size.


_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# A zip with one of these is a spreadsheet, and stays as it is.
_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _packing(path: Path) -> str | None:
    if path.is_dir():
        return None
    with path.open("rb") as file:
        start = file.read(512)
    if start[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)


@contextmanager
def unpacked(path: Path, limit_gib: float) -> Iterator[Path]:
    """The file itself, or a temporary unpacked copy: a folder, if it held several files."""
    if path.is_dir():
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="osil-") as folder:
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                path = _copy(pipe, Path(folder, "piped"), limit_gib)
        for layer in range(4):
            packing, target = _packing(path), Path(folder, str(layer))
            if packing == "zip":
                with zipfile.ZipFile(path) as archive:
                    declared = sum(member.file_size for member in archive.infolist())
                    _check_size(declared, _caps(Path(folder), limit_gib))
                    if not _WORKBOOKS & set(archive.namelist()):
                        files = {x.filename: x for x in archive.infolist() if not x.is_dir()}
                        path = _extracted(files, archive.open, target, limit_gib)
                        continue
            elif packing == "tar":
                with tarfile.open(path) as tar:
                    entries = {entry.name: entry for entry in tar if entry.isfile()}
                    declared = sum(entry.size for entry in entries.values())
                    _check_size(declared, _caps(Path(folder), limit_gib))
                    path = _extracted(entries, tar.extractfile, target, limit_gib)
                continue
            elif packing in _OPENERS:
                with path.open("rb") as packed:
                    path = _copy(_OPENERS[packing](packed), target, limit_gib, packed)
                continue
            yield path
            return
        raise InputError("it is compressed many times over. Unpack it first.")


def _extracted(
    entries: dict[str, Any], opener: Callable[[Any], Any], target: Path, limit_gib: float
) -> Path:
    """The only file, or else a folder of them all. No name can lead out of it."""
    parts = {name: [x for x in name.split("/") if x not in ("", ".", "..")] for name in entries}
    kept = {name: x for name, x in parts.items() if x and not x[-1].startswith(("._", ".DS_"))}
    if not kept:
        raise InputError("the archive is empty.")
    for name, path in kept.items():
        target.joinpath(*path).parent.mkdir(parents=True, exist_ok=True)
        _copy(opener(entries[name]), target.joinpath(*path), limit_gib)
    while target.is_dir() and len(inside := [*target.iterdir()]) == 1:
        target = inside[0]
    return target


def _caps(folder: Path, limit_gib: float) -> dict[str, float]:
    return {
        "the limit (limits.unpacked_gib)": limit_gib * 2**30,
        "twice the free memory": 2 * free_memory(),
        "the free space for temporary files (TMPDIR)": 0.9 * shutil.disk_usage(folder).free,
    }


def _check_size(size: int, caps: dict[str, float]) -> None:
    for name, cap in caps.items():
        if size > cap:
            raise InputError(f"it unpacks to more than {cap / 2**30:.3g} GiB, which is {name}.")


def _copy(source: Any, target: Path, limit_gib: float, packed: BinaryIO | None = None) -> Path:
    caps = _caps(target.parent, limit_gib)
    with source, target.open("wb") as out:
        while chunk := source.read(2**22):
            _check_size(out.tell() + len(chunk), caps)
            out.write(chunk)
            if packed and out.tell() > 2**28:  # no need to wait if it is heading far past a cap
                expected = out.tell() * os.fstat(packed.fileno()).st_size // packed.tell()
                _check_size(expected // 2, caps)
    return target
