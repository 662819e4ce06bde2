"""The DISTANCES block of a NEXUS file."""

import re

import numpy as np

from osil._base.errors import InputError
from osil._read.formats.phylip import SHAPES
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import read_lines

_TOKEN = re.compile(r"'(?:[^']|'')*'|[^\s,]+")


def fits(source: Source) -> bool:
    return source.start.removeprefix(b"\xef\xbb\xbf").lstrip().upper().startswith(b"#NEXUS")


def _command(name: str, text: str) -> list[str]:
    match = re.search(rf"(?:^|;)\s*{name}\b((?:'[^']*'|[^;'])*);", text, re.IGNORECASE)
    tokens = _TOKEN.findall(match[1]) if match else []
    return [x[1:-1].replace("''", "'") if x[0] == "'" else x for x in tokens]


def read(source: Source) -> Table:
    text = re.sub(r"('[^'\n]*')|\[[^\]]*\]", lambda x: x[1] or " ", "".join(read_lines(source, [])))
    block = re.search(r"begin\s+distances\s*(;.*?;)\s*end", text, re.I | re.DOTALL)
    if not block:
        raise InputError("this NEXUS file has no DISTANCES block. Compute distances first.")
    form = re.sub(r"\s*=\s*", "=", " ".join(_command("format", block[1]))).lower().split()
    if {"interleave", "interleave=yes"} & set(form):
        raise InputError("its distances are interleaved. Export them without that, or as PHYLIP.")
    declared = re.search(r"ntax\s*=\s*(\d+)", text, re.IGNORECASE)
    if not declared:
        raise InputError("this NEXUS file does not give NTAX, its number of taxa.")
    n, tokens, taxa = int(declared[1]), _command("matrix", block[1]), _command("taxlabels", text)
    labelled = not {"nolabels", "labels=no"} & set(form)
    shape = f"{'upper' if 'triangle=upper' in form else 'lower'} triangle"
    if not {"nodiagonal", "diagonal=no"} & set(form):
        shape += " with its diagonal"
    columns_of = SHAPES["square" if "triangle=both" in form else shape]
    if n > len(tokens) + 1 or len(tokens) != sum(
        labelled + len(columns_of(i, n)) for i in range(n)
    ):
        raise InputError(f"its matrix is not what FORMAT declares for {n} taxa. Is it cut short?")
    D, names, rest = np.full((n, n), np.nan), [], iter(tokens)
    for i in range(n):
        names += [next(rest)] if labelled else []
        D[i, columns_of(i, n)] = [float(next(rest).replace("?", "nan")) for _ in columns_of(i, n)]
    D = np.where(np.isnan(D), D.T, D)
    np.fill_diagonal(D, np.nan_to_num(D.diagonal()))
    return Table(D, Axis(names or taxa or None), Axis(), ["NEXUS"], "rows", kind="distances")
