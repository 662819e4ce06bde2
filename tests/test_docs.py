import re
from pathlib import Path

import anndata
import pytest

from osil._pipeline import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
PAGES += [ROOT / folder / "README.md" for folder in ("config", "data", "reports")]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_the_python_examples_run(page, capsys):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(code, {})
    assert capsys.readouterr().out


def test_links_lead_somewhere():
    links = [(p, to) for p in PAGES for to in re.findall(r"\]\(([^)#]+)", p.read_text())]
    assert links and not [(p.name, to) for p, to in links if not (p.parent / to).exists()]


def test_the_cell_line_that_the_docs_call_the_larger_one_is(benchmark_sets):
    cells = anndata.read_h5ad(benchmark_sets / "cells/jurkat_293t.h5ad")
    text = " ".join((Path(__file__).parents[1] / "docs/cells.md").read_text().split())
    (large, many), (small, few) = cells.obs["label"].value_counts().items()
    assert f"{many:,} cells of {large} and {few} of {small}" in text
