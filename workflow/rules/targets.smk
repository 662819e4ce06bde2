# Which files each target asks for, and what is printed at the end of a run.

from osil._compare.index import INDEX, is_ours, mixed_methods
from osil._study import results
from osil._study.catalogue import RANDOM_IN_PAPER

OF_THE_PAPER = [name for name in LISTED if LISTED[name]["of_the_paper"] and LISTED[name]["compare"]]
VARIED = [name for name in STUDIES if "vary" in STUDIES[name]]
PAPERS_CELLS = [
    name for name in COMPARED if STUDIES[name]["of_the_paper"] and "expression" in STUDIES[name]
]
SWEPT_BEFORE = [x for x in PAPERS_CELLS if Path(PREFIX, "data/processed", x, "variants").exists()]
HAS_RANKS = Path(PREFIX, "reports/methods.tsv").exists()
IS_OUR_INDEX = is_ours(Path(PREFIX, INDEX))


def is_target(rule):
    """Known only once the rules have been read. As a module, our rules' names have a prefix."""
    return any(str(target).endswith(rule) for target in workflow.dag_settings.targets or ["all"])


def runs_comparisons():
    is_only_a_part = any(map(is_target, ("answers", "simulation", "collection")))
    return not is_only_a_part or any(map(is_target, ("all", "seeds", "sensitivity")))


def studies_to_run():
    return [*STUDIES] if runs_comparisons() or is_target("answers") else []


def results_of(study):
    """Every output is named, as Snakemake would not remake a missing one in mid-chain."""
    files = answer_files(study)
    if runs_comparisons():
        files += comparison_files(study) + sweep_files(study) + seed_files(study)
    return files


def studies_results(wildcards):
    return [file for study in studies_to_run() for file in results_of(study)]


def outputs_of(rule, **wildcards):
    return expand([str(path).removeprefix(PREFIX) for path in rule.output], **wildcards)


# Of one study


def answer_files(study):
    steps = [rules.prepare, rules.answer, rules.page]
    if study in NAMES_VERSIONS:
        steps.append(rules.names)
    return [file for step in steps for file in outputs_of(step, study=study)]


def cluster_files(study):
    return expand("data/processed/{study}/clusters/{job}.npz", study=study, job=JOBS[study])


def comparison_files(study):
    if study not in COMPARED:
        return []
    scores = outputs_of(rules.score, study=study)
    return cluster_files(study) + scores + outputs_of(rules.comparison, study=study)


def is_swept(study):
    """The paper's studies are swept only on request, and from then on kept up to date."""
    return study in (*VARIED, *SWEPT_BEFORE) or (study in PAPERS_CELLS and is_target("sensitivity"))


def variant_files(study):
    pattern = "data/processed/{study}/variants/{variant}.json"
    return expand(pattern, study=study, variant=variants_of(study))


def sweep_files(study):
    return variant_files(study) + outputs_of(rules.sweep, study=study) if is_swept(study) else []


def seed_files(study):
    if study not in PAPERS_CELLS:
        return []
    is_wanted = is_target("seeds") or {*RANDOM_IN_PAPER} & {*SETTINGS[study]["methods"]}
    return outputs_of(rules.over_seeds, study=study) if is_wanted else []


# Of all studies


def papers_results(wildcards):
    studies = [study for study in studies_to_run() if study in OF_THE_PAPER]
    return [file for study in studies for file in results_of(study)]


def papers_pages(wildcards):
    """A run without the paper's studies leaves the paper's files alone."""
    if not (OF_THE_PAPER and runs_comparisons()):
        return []
    return outputs_of(rules.reproduction) + outputs_of(rules.paper)


def ranks():
    return outputs_of(rules.methods) if HAS_RANKS or (COMPARED and runs_comparisons()) else []


def overview_pages(wildcards):
    return ranks() + outputs_of(rules.index) if IS_OUR_INDEX else ranks()


# What is printed at the end


def last_lines():
    if workflow.dag_settings.targets and not any(map(is_target, TARGETS)):
        return  # only some file was asked for
    studies = [StoredStudy(name) for name in studies_to_run()]
    for study in studies:
        yield from results.summary_of_reading(study)
    for study in studies:
        yield from results.summary_of_answer(study)
        if runs_comparisons() and study.name in COMPARED:
            yield from results.summary_of_comparison(study)
        if runs_comparisons() and is_swept(study.name):
            yield from results.summary_of_sweep(study)
    yield from (f"Warning: {warning}" for warning in overview_warnings())
    pages = [study.reports / "index.html" for study in studies] if len(studies) == 1 else []
    pages += [path for path in papers_pages(None) if path.endswith("index.html")]
    if is_target("simulation"):
        pages.append("reports/simulation/index.html")
    if is_target("collection"):
        yield from collection_lines()
        pages.append("reports/collection/index.html")
    yield from (f"Open {page}" for page in (*pages, "reports/index.html"))
    yield from (f"NOT RUN: {name}: {reason}" for name, reason in NOT_RUN.items())


def unfinished_studies():
    for study in studies_to_run():
        if not all(map(os.path.exists, results_of(study))):
            yield f"NOT FINISHED: {study}: see the error above, or reports/logs/{study}/."
    yield "What has been made is kept, and the same command goes on from there."


def overview_warnings():
    yield from mixed_methods(stored_studies())
    if not IS_OUR_INDEX:
        yield f"{INDEX} is not osil's, and is left as it is."
