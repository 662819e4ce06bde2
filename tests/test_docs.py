import re

import pytest

import osil
from osil._cli.main import main
from osil._study import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
PAGES += [ROOT / folder / "README.md" for folder in ("config", "data", "reports")]
REFERENCE = (ROOT / "docs/reference.md").read_text()


def without_code(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", without_code(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", ["README.md", "docs/reference.md"])
def test_the_python_examples_run(page, capsys):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(code, {})
    assert capsys.readouterr().out


def test_links_lead_somewhere():
    links = [(page, to) for page in PAGES for to in re.findall(r"\]\((.+?)\)", without_code(page))]
    broken = []
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {link}")
    assert links and not broken


@pytest.mark.parametrize("command", ["report", "inspect", "cluster", "assign", "run"])
def test_every_option_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]
    options = set(re.findall(r"--[\w-]+", usage))
    documented = re.findall(r"--[\w-]+", REFERENCE + (ROOT / "config/README.md").read_text())
    assert options and options <= set(documented)


def test_every_public_name_is_documented():
    assert [name for name in osil.__all__ if f"`{name}`" not in REFERENCE] == []
