"""reports/index.html. Every run rewrites it, so nothing here imports a numerical library."""

import csv
from pathlib import Path
from typing import Any

from osil._overview.ranking import mixed_methods, ranking_sentence
from osil._page.html import templates
from osil._pipeline.catalogue import FAILED
from osil._pipeline.files import Files
from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import PAPER, study_files, unchecked

INDEX = Path("reports/index.html")


def write_index(files: Files, root: str, not_run: dict[str, str]) -> None:
    reports, studies = Path(root) / "reports", stored_studies(Path(root))
    described = {name: unchecked(path) for name, path in study_files().items()}
    stack, ranks = _rows(reports / "methods.tsv"), _rows(reports / "method_ranks.tsv")
    ranked = [*dict.fromkeys(row["study"] for row in stack if row.get("ari_estimated_k"))]
    labels = {name: described.get(name, {}).get("labels") for name in ranked}
    figure = reports / "method_ranks.png"
    page = templates(Path(__file__).parent / "templates").get_template("index.html")
    text = page.render(
        studies=[_entry(study, described.get(study.name, {})) for study in studies],
        not_run=not_run,
        paper=PAPER if (reports / PAPER / "index.html").exists() else None,
        simulation=(reports / "simulation/index.html").exists(),
        stacked=bool(stack),
        ranked=ranked,
        ranking=ranking_sentence(ranks),
        mixed=mixed_methods(studies),
        figure=figure if ranks and figure.exists() else None,
        caveats={
            name: x["caveat"] for name, x in labels.items() if isinstance(x, dict) and "caveat" in x
        },
    )
    files.output("index.html").write_text(text, encoding="utf-8")


def is_ours(index: Path) -> bool:
    """Whether it may be replaced. Every release has given it this title."""
    title = b"<title>Clustering by the Average Silhouette Width</title>"
    return not index.exists() or title in index.read_bytes()


def _entry(study: StoredStudy, described: dict[str, Any]) -> dict[str, Any]:
    scores = study.record("scores") if study.is_compared else {}
    answer = study.record("answer").get("answer", "")
    named = study.record("page").get("named")
    links = {"index.html": "groups"}
    if study.is_compared:
        links |= {"comparison.html": "comparison", "methods.tsv": "table"}
    if study.is_compared or "vary" in described:
        links |= {"sensitivity.png": "sensitivity"}
    return {
        "name": study.name,
        "title": described.get("title", study.name),
        "n": study.record("receipt").get("n"),
        "answers": [*dict.fromkeys(filter(None, [scores.get("answer"), answer, named]))],
        "links": {file: text for file, text in links.items() if (study.reports / file).exists()},
        "unfinished": study.is_unfinished,
        "failed": [name for name, why in scores.get("left_out", {}).items() if FAILED in why],
    }


def _rows(path: Path) -> list[dict[str, str]]:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            return [*csv.DictReader(file, delimiter="\t")]
    except FileNotFoundError:
        return []
