"""reports/index.html. Every run rewrites it, so nothing here imports a numerical library."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from osil._report.html import templates
from osil._study.catalogue import FAILED
from osil._study.files import Files
from osil._study.results import StoredStudy, stored_studies
from osil._study.studies import PAPER, study_files, unchecked

INDEX = Path("reports/index.html")


def mixed_methods(studies: Iterable[StoredStudy]) -> list[str]:
    """A warning for each custom method that was edited between the runs of two studies."""
    versions: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for study in (study for study in studies if study.is_compared):
        for method, version in study.record("comparison").get("custom_versions", {}).items():
            versions[method][version].append(study.name)
    return [
        f"{method} is not the same method in all studies: its code or arguments differ between "
        f"{' and '.join('(' + ', '.join(names) + ')' for names in by_version.values())}. "
        "Run them again."
        for method, by_version in versions.items()
        if len(by_version) > 1
    ]


def write_index(files: Files, root: str, not_run: dict[str, str]) -> None:
    reports, studies = Path(root) / "reports", stored_studies(Path(root))
    names = {study.name for study in studies}
    described = {name: unchecked(path) for name, path in study_files().items() if name in names}
    stack = _rows(reports / "methods.tsv")
    ranked = [*dict.fromkeys(row["study"] for row in stack if row.get("ari_estimated_k"))]
    labels = {name: described.get(name, {}).get("labels") for name in ranked}
    figure, sentence = reports / "method_ranks.png", reports / "method_ranks.txt"
    page = templates(Path(__file__).parent / "templates").get_template("index.html")
    text = page.render(
        studies=[_entry(study, described.get(study.name, {})) for study in studies],
        not_run=not_run,
        paper=PAPER if (reports / PAPER / "index.html").exists() else None,
        simulation=(reports / "simulation/index.html").exists(),
        collection=(reports / "collection/pairs.tsv").exists(),
        stacked=bool(stack),
        ranked=ranked,
        ranking=sentence.read_text(encoding="utf-8") if sentence.exists() else "",
        mixed=mixed_methods(studies),
        figure=figure if ranked and sentence.exists() else None,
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
    # The first releases recorded the answer only with the scores.
    answer = (scores | study.record("answer")).get("answer", "")
    links = {"index.html": "groups"}
    if study.is_compared:
        links |= {"comparison.html": "comparison", "methods.tsv": "table"}
    if study.is_compared or "vary" in described:
        links |= {"sensitivity.png": "sensitivity"}
    return {
        "name": study.name,
        "title": described.get("title", study.name),
        "n": study.record("receipt").get("n"),
        "answer": study.record("page").get("named") or answer,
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
