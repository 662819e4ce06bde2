"""reports/batool-hennig-2021/: the paper's tables, figures and conclusions, by its numbers."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from osil._base.tables import read_tsv, write_tsv
from osil._compare.page.explorer import methods_explorer
from osil._compare.results import Choice, Results
from osil._page.report import write_page
from osil._page.style import save
from osil._paper import figures, tables
from osil._paper.conclusions import cells, simulation, statements
from osil._paper.conclusions.finding import Finding
from osil._paper.departures import departures
from osil._paper.layout import PaperTable, write_paper_table
from osil._paper.names import CELL_STUDIES, METHOD_NAMES
from osil._paper.reproduction import papers_results, verdicts
from osil._paper.simulation.figures import first_two_dimensions, timing
from osil._paper.simulation.generators import simulate
from osil._paper.simulation.tables import simulation_table
from osil._paper.summary import summary
from osil._pipeline.files import Files
from osil._pipeline.records import read_record
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import PAPERS_STUDIES


class Part(NamedTuple):
    tables: list[PaperTable]
    figures: dict[int, Figure]
    findings: list[Finding]


def write_paper(files: Files, root: str, not_run: dict[str, str]) -> None:
    """The simulation's part is made if its files are among the outputs."""
    results, gaps = papers_results(root, not_run)
    judged = verdicts(files, results, gaps)
    settings = read_record(Path(root) / "data/processed/simulation/settings.json")
    runs = settings.get("simulation", {}).get("runs")
    changed = {name: departures(StoredStudy(name, Path(root)), judged) for name in results}
    parts = [_applications(results, judged, changed)]
    if files.has_output("table-2.tsv"):
        parts.insert(0, _simulation(files, Path(root) / "reports/simulation", runs))
    all_tables = {table.number: table for part in parts for table in part.tables}
    findings = [finding for part in parts for finding in part.findings]
    for number, table in all_tables.items():
        write_paper_table(table, files.output(f"table-{number}.tsv"))
    pictures = {}
    for number, figure in (pair for part in parts for pair in part.figures.items()):
        pictures[number] = files.output(f"figure-{number}.png")
        save(figure, pictures[number], files.output(f"figure-{number}.pdf"))
    write_tsv(judged, files.output("reproduction.tsv"))
    write_tsv(pd.DataFrame(findings), files.output("conclusions.tsv"))
    starts = {study: _papers_choice(study) for study in results.values()}
    write_page(
        Path(__file__).parent / "templates/paper.html",
        files.output("index.html"),
        summaries={
            name: summary(judged[judged["study"] == name], [x for x in findings if x.study == name])
            for name in PAPERS_STUDIES
        },
        gaps=gaps,
        changed=[*filter(None, changed.values())],
        tables=all_tables,
        figures=pictures,
        findings=findings,
        statements=judged.assign(text=judged.apply(statements.statement, axis=1)),
        runs=runs,
        simulated_counts=Counter(
            cell.verdict for n, table in all_tables.items() if n < 5 for cell in table.cells
        ),
        made={name: _how_made(study, root) for name, study in results.items()},
        explorer=methods_explorer(starts) if starts else None,
    )


def _papers_choice(results: Results) -> Choice:
    """The explorer opens with the paper's own method, if that was run."""
    if "osil" in results.scores:
        return Choice("osil", results.scores["osil"].estimated_k)
    return results.optimum


def _applications(
    results: dict[str, Results], judged: pd.DataFrame, changed: dict[str, str]
) -> Part:
    ours = {study: tables.our_scores(results.get(study)) for study in CELL_STUDIES}
    published = {study: tables.published_scores(judged, study) for study in CELL_STUDIES}
    return Part(
        [
            tables.data_sets(judged),
            *(tables.clusterings(n, results, judged, changed) for n in (6, 7)),
        ],
        {
            3: figures.cell_types(results),
            4: figures.veronica(results.get("veronica")),
            5: figures.rainfall_asw(results.get("france")),
            6: figures.rainfall_maps(results.get("france")),
        },
        [
            *cells.findings(ours, published),
            cells.neither_always_higher(results),
            cells.single_linkage_is_poor(results),
            *statements.findings(judged),
        ],
    )


def _simulation(files: Files, folder: Path, runs: int | None) -> Part:
    means, comparison, times, outliers = (
        read_tsv(folder / f"{name}.tsv") for name in ("summary", "comparison", "timing", "outliers")
    )
    published = read_tsv(files.input("simulation.tsv"))
    timed = times[times["method"].isin(["osil", "fosil"])].replace({"method": METHOD_NAMES})
    return Part(
        [simulation_table(number, means, comparison, published) for number in (2, 3, 4)],
        {1: timing(timed), 2: first_two_dimensions({dgp: simulate(dgp) for dgp in range(1, 8)})},
        [
            simulation.speed(times),
            *simulation.contests(means, runs),
            *simulation.outliers(outliers),
        ],
    )


def _how_made(results: Results, root: str) -> dict[str, Any]:
    stored, info = StoredStudy(results.name, Path(root)), results.data.info
    return {
        "notes": "; ".join(info.notes),
        "metric": info.metric,
        "ks": info.ks,
        "seed": stored.record("answer").get("seed"),
        "checksums": stored.record("receipt").get("checksums", []),
    }
