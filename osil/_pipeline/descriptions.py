"""What each output is. docs/outputs.md says it once, for readers and for `snakemake --report`."""

import re
from functools import cache

from osil._pipeline import ROOT


@cache
def _rows() -> dict[str, str]:
    text = (ROOT / "docs/outputs.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w./-]+)`[^|]*\| ([^|]+) \|", text, re.MULTILINE)
    return {name: description.replace("`", "") for name, description in rows}


def describe(name: str) -> str:
    return _rows()[name]
