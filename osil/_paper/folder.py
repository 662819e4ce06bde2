"""reports/batool-hennig-2021/: the paper's tables, figures and conclusions, by its numbers."""

from collections import Counter
from pathlib import Path
from typing import Any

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
from osil._pipeline.studies import PAPER, PAPERS_STUDIES

_SIMULATED = ("summary.tsv", "comparison.tsv", "timing.tsv", "outliers.tsv")


def write_papers_simulation(files: Files) -> None:
    """Tables 2 to 4, and Figures 1 and 2."""
    for table in _simulation_tables(files):
        write_paper_table(table, files.output(f"table-{table.number}.tsv"))
    times = read_tsv(files.input("timing.tsv"))
    times = times[times["method"].isin(["osil", "fosil"])].replace({"method": METHOD_NAMES})
    _save(files, 1, timing(times))
    _save(files, 2, first_two_dimensions({dgp: simulate(dgp) for dgp in range(1, 8)}))


def write_paper(files: Files, root: str, not_run: dict[str, str]) -> None:
    """Tables 5 to 7, Figures 3 to 6, and the page, which also shows any simulation."""
    results, gaps = papers_results(root, not_run)
    judged = verdicts(files, results, gaps)
    changed = {name: departures(StoredStudy(name, Path(root)), judged) for name in results}
    shown_tables = [tables.data_sets(judged)]
    shown_tables += [tables.clusterings(number, results, judged, changed) for number in (6, 7)]
    for table in shown_tables:
        write_paper_table(table, files.output(f"table-{table.number}.tsv"))
    pictures = {
        3: _save(files, 3, figures.cell_types(results)),
        4: _save(files, 4, figures.veronica(results.get("veronica"))),
        5: _save(files, 5, figures.rainfall_asw(results.get("france"))),
        6: _save(files, 6, figures.rainfall_maps(results.get("france"))),
    }
    findings = _findings_on_applications(results, judged)

    reports, runs, simulated_tables = Path(root, "reports"), None, []
    simulated = [reports / "simulation" / name for name in _SIMULATED]
    simulated_pictures = {number: reports / PAPER / f"figure-{number}.png" for number in (1, 2)}
    if all(path.exists() for path in (*simulated, *simulated_pictures.values())):
        simulation_files = Files([*simulated, files.input("simulation.tsv")], [])
        settings = read_record(Path(root, "data/processed/simulation/settings.json"))
        runs = settings.get("simulation", {}).get("runs")
        simulated_tables = _simulation_tables(simulation_files)
        findings = _findings_on_simulation(simulation_files, runs) + findings
        pictures |= simulated_pictures

    starts = _explorers_starts(results)
    write_tsv(judged, files.output("reproduction.tsv"))
    write_tsv(pd.DataFrame(findings), files.output("conclusions.tsv"))
    write_page(
        Path(__file__).parent / "templates/paper.html",
        files.output("index.html"),
        summaries={name: summary(name, judged, findings) for name in PAPERS_STUDIES},
        gaps=gaps,
        changed=[sentence for sentence in changed.values() if sentence],
        tables={table.number: table for table in simulated_tables + shown_tables},
        figures=pictures,
        findings=findings,
        statements=judged.assign(text=judged.apply(statements.statement, axis=1)),
        runs=runs,
        simulated_counts=Counter(
            cell.verdict for table in simulated_tables for cell in table.cells
        ),
        made={name: _how_made(study, root) for name, study in results.items()},
        explored=[study.name for study in starts],
        explorer=methods_explorer(starts),
    )


def _save(files: Files, number: int, figure: Figure) -> Path:
    picture = files.output(f"figure-{number}.png")
    save(figure, picture, files.output(f"figure-{number}.pdf"))
    return picture


def _simulation_tables(files: Files) -> list[PaperTable]:
    means, comparison, published = (
        read_tsv(files.input(name)) for name in ("summary.tsv", "comparison.tsv", "simulation.tsv")
    )
    return [simulation_table(number, means, comparison, published) for number in (2, 3, 4)]


def _findings_on_simulation(files: Files, runs: int | None) -> list[Finding]:
    return [
        simulation.speed(read_tsv(files.input("timing.tsv"))),
        *simulation.contests(read_tsv(files.input("summary.tsv")), runs),
        *simulation.outliers(read_tsv(files.input("outliers.tsv"))),
    ]


def _findings_on_applications(results: dict[str, Results], judged: pd.DataFrame) -> list[Finding]:
    ours = {study: tables.our_scores(results.get(study)) for study in CELL_STUDIES}
    published = {study: tables.published_scores(judged, study) for study in CELL_STUDIES}
    return [
        *cells.findings(ours, published),
        cells.neither_always_higher(results),
        cells.single_linkage_is_poor(results),
        *statements.findings(judged),
    ]


def _explorers_starts(results: dict[str, Results]) -> dict[Results, Choice]:
    """It opens with the paper's own method, where that was run."""
    starts = {}
    for study in results.values():
        if not study.scores.keys() <= study.clusterings.keys():  # the user has deleted the labels
            continue
        if "osil" in study.scores:
            starts[study] = Choice("osil", study.scores["osil"].estimated_k)
        else:
            starts[study] = study.optimum
    return starts


def _how_made(results: Results, root: str) -> dict[str, Any]:
    stored, info = StoredStudy(results.name, Path(root)), results.data.info
    return {
        "notes": "; ".join(info.notes),
        "metric": info.metric,
        "ks": info.ks,
        "seed": stored.record("answer").get("seed"),
        "checksums": stored.record("receipt").get("checksums", []),
    }
