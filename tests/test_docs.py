import re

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
