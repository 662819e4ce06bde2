"""reports/batool-hennig-2021/: the paper's page, with its tables and figures."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osil._compare.figures import (
    Panel,
    draw_curve,
    draw_land,
    draw_points,
    labels_panel,
    legend_with_maxima,
    map_plane,
)
from osil._compare.page import methods_explorer
from osil._compare.results import Choice, Results
from osil._core.tables import read_tsv, write_tsv
from osil._paper import conclusions, tables
from osil._paper.conclusions import FAILS, HOLDS, IN_PART, Finding, reproduced_topics, statement
from osil._paper.reproduction import papers_results, verdicts
from osil._paper.simulation.generators import simulate
from osil._paper.simulation.page import first_two_dimensions, timing
from osil._paper.tables import (
    CELL_STUDIES,
    METHOD_NAMES,
    NOT_RUN,
    PaperTable,
    method_name,
    simulation_table,
    write_paper_table,
)
from osil._prepare.embedding import Embedding, embed
from osil._report.formatting import matched
from osil._report.html import joined
from osil._report.html_tables import write_page
from osil._report.style import canvas, save
from osil._study.files import Files, read_record
from osil._study.results import StoredStudy
from osil._study.studies import PAPER, PAPERS_STUDIES

# --- Where a study was not run with the choices that stand for the paper's.


_SEARCH = {"k_min": 2, "k_max": 12, "min_cluster_size": 1}
_METRICS = {"veronica": "jaccard", "france": "fmadogram"}
_RECIPE = {"recipe": "paper", "log": True, "genes": 500, "scale": False}
_COMPONENTS = {"yan": 2, "biase": 3, "goolam": 4, "kolodziejczyk": 5}


def departures(stored: StoredStudy, verdicts: pd.DataFrame) -> str:
    """A sentence, or nothing."""
    study, choices = stored.name, stored.record("comparison").get("choices", {})
    usual: dict[str, Any] = _SEARCH | {"metric": _METRICS.get(study, "euclidean")}
    if study in _COMPONENTS:
        usual |= _RECIPE | {"components": _COMPONENTS[study], "normalise": study != "yan"}
    made = {key: value for key, value in choices.items() if key != "expression"}
    made |= choices.get("expression", {})
    changed = [f"{key}: {value}" for key, value in made.items() if value != usual.get(key, False)]
    other_data = verdicts.query(
        "study == @study and quantity == 'samples' and verdict == 'differs'"
    )
    changed += [f"{n} samples" for n in other_data["ours"]]
    return f"{study.title()} was not run as in the paper ({'; '.join(changed)})." if changed else ""


# --- For the first screen: what was reproduced of each study, and what was not.


_ASPECTS = {
    "estimated_k": "chosen k",
    "ari_estimated_k": "ARI",
    "ari_true_k": "ARI",
    "asw_estimated_k": "ASW",
    "asw_true_k": "ASW",
    "ari_mean_over_k": "mean ARI",
}
_MOST_NAMED = 3  # methods


def summary(study: str, verdicts: pd.DataFrame, findings: list[Finding]) -> dict[str, Any]:
    rows = verdicts[verdicts["study"] == study]
    findings = [finding for finding in findings if finding.study == study]
    ran = rows[~rows["verdict"].isin([NOT_RUN, "adopted"])]
    tabled = ran[ran["where"].isin(["Table 6", "Table 7"])]
    stated = ran.drop(tabled.index)
    reproduced = _reproduced(tabled) + reproduced_topics(study, rows)
    differing = _differing(tabled) + [
        f"{statement(row)} (ours {row['ours']}; published {row['published']})"
        for _, row in stated[stated["verdict"] == "differs"].iterrows()
    ]
    return {
        "counts": rows["verdict"].value_counts().to_dict(),
        "reproduced": _sentence(reproduced or ["no whole row or conclusion"]),
        "differing": _sentence(differing or ["nothing differs"]),
        "holding": sum(finding.verdict in (HOLDS, IN_PART) for finding in findings),
        "failing": sum(finding.verdict == FAILS for finding in findings),
        "conclusions": len(findings),
    }


def _sentence(parts: list[str]) -> str:
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def _reproduced(rows: pd.DataFrame) -> list[str]:
    matches, parts = rows["verdict"] == "matches", []
    whole = matches.groupby(rows["method"], sort=False).all()
    if whole.any():
        parts.append(f"the whole rows of {joined(map(method_name, whole.index[whole]))}")
    by_aspect = rows["quantity"].map(_ASPECTS)
    of_osil = matches[rows["method"] == "osil"].groupby(by_aspect, sort=False).all()
    if of_osil.any() and not of_osil.all():
        parts.append(f"OSil's {joined(of_osil.index[of_osil])}")
    return parts


def _differing(rows: pd.DataFrame) -> list[str]:
    wrong, parts = rows[rows["verdict"] == "differs"], []
    for aspect, cells in wrong.groupby(wrong["quantity"].map(_ASPECTS), sort=False):
        names = [*map(method_name, cells["method"].unique())]
        whose = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} methods"
        parts.append(f"the {aspect} of {whose}")
    return parts


# --- Figures 3 to 6. What did not run leaves a marked gap.


_MAPS = {
    "PAM, k = 7": ("pam", 7),
    "OSil, k = 7": ("osil", 7),
    "Average linkage, k = 9": ("average", 9),
}


def cell_types(results: dict[str, Results]) -> Figure:
    figure, axes = canvas(7.2, 7.6, 2, 2)
    for ax, letter, (study, name) in zip(axes, "abcd", CELL_STUDIES.items(), strict=True):
        title, cells = f"({letter}) {name}", results.get(study)
        if cells and cells.classes and cells.data.points is not None:
            plane = Embedding(cells.data.points[:, :2], ("PC 1", "PC 2"))
            draw_points(ax, plane, labels_panel(title, cells))
        else:
            _gap(ax, title)
    return figure


def veronica(results: Results | None) -> Figure:
    figure, (left, right) = canvas(7.2, 4.1, columns=2)
    titles = "Species (reconstructed)", "PAM, k = 8"
    if not results or not results.classes:
        _gap(left, titles[0])
        _gap(right, titles[1])
        return figure
    plane = embed(results.data.space())
    draw_points(left, plane, labels_panel(titles[0], results))
    labels = _labels(results, "pam", 8)
    if labels is None:
        _gap(right, titles[1])
    else:
        draw_points(right, plane, Panel(titles[1], labels, matched(results.truth, labels)))
    return figure


def rainfall_asw(results: Results | None) -> Figure:
    figure, (ax,) = canvas(5, 3.6)
    scores = results.scores if results else {}
    if not {"osil", "pam"} & set(scores):
        _gap(ax, "OSil and PAM")
        return figure
    for index, method in enumerate(("osil", "pam")):
        if method in scores:
            draw_curve(ax, METHOD_NAMES[method], scores[method].asw, index)
        else:
            ax.plot([], [], " ", label=f"{METHOD_NAMES[method]}: {NOT_RUN}")
    legend_with_maxima(figure, ax, 3)
    return figure


def rainfall_maps(results: Results | None) -> Figure:
    figure, axes = canvas(10.8, 4.1, columns=3)
    plane = map_plane(results.data) if results and "lon" in results.data.obs else None
    first = None  # the other maps take its colours
    for ax, (title, choice) in zip(axes, _MAPS.items(), strict=True):
        labels = _labels(results, *choice) if results else None
        if not results or not plane or labels is None:
            _gap(ax, title)
            continue
        first = labels if first is None else first
        draw_points(ax, plane, Panel(title, labels, matched(first, labels)))
        draw_land(ax, plane.xy, results.data.array("uns/outline"))
    return figure


def _labels(results: Results, method: str, k: int) -> np.ndarray | None:
    ran = method in results.scores and method in results.clusterings
    return results.labels(method).get(k) if ran else None


def _gap(ax: Axes, title: str) -> None:
    ax.text(0.5, 0.5, NOT_RUN, ha="center", va="center", style="italic", transform=ax.transAxes)
    ax.set(title=title, xticks=[], yticks=[], facecolor="#F2F2F2")
    ax.spines[:].set_visible(False)


# --- reports/batool-hennig-2021/: the paper's tables, figures and conclusions, by its numbers.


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
        3: _save(files, 3, cell_types(results)),
        4: _save(files, 4, veronica(results.get("veronica"))),
        5: _save(files, 5, rainfall_asw(results.get("france"))),
        6: _save(files, 6, rainfall_maps(results.get("france"))),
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
        statements=judged.assign(text=judged.apply(conclusions.statement, axis=1)),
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
        conclusions.speed(read_tsv(files.input("timing.tsv"))),
        *conclusions.contests(read_tsv(files.input("summary.tsv")), runs),
        *conclusions.outliers(read_tsv(files.input("outliers.tsv"))),
    ]


def _findings_on_applications(results: dict[str, Results], judged: pd.DataFrame) -> list[Finding]:
    ours = {study: tables.our_scores(results.get(study)) for study in CELL_STUDIES}
    published = {study: tables.published_scores(judged, study) for study in CELL_STUDIES}
    return [
        *conclusions.cell_findings(ours, published),
        conclusions.neither_always_higher(results),
        conclusions.single_linkage_is_poor(results),
        *conclusions.statement_findings(judged),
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
