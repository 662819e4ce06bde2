"""Where a study's files are, as Snakemake's patterns. The rules and `osil report` share them."""


def _reports(*names: str) -> list[str]:
    return [f"reports/{{study}}/{name}" for name in names]


RECEIPT = "data/processed/{study}/receipt.json"
PREPARED = "data/processed/{study}/prepared.h5ad"
FACTS = "data/processed/{study}/facts.json"
ANSWER = "data/processed/{study}/answer.json"
ANSWER_LABELS = "data/processed/{study}/clusters/answer.npz"
NAMED = ["data/processed/{study}/named.json", "data/processed/{study}/named.npz"]

# Snakemake deletes a folder that is an output, and users save their own files among our figures.
# So one figure stands for each such folder, and a private folder has copies for `--report`.
PAGE = [
    *_reports("index.html", "clusters.tsv", "tree.tsv", "dropped.tsv", "clustered.h5ad"),
    *_reports("borders.tsv", "composition.tsv", "plots/clusters.png"),
    "data/processed/{study}/page.json",
]
PSEUDOBULK = _reports("pseudobulk.tsv", "pseudobulk_samples.tsv")  # only some studies have them
MOVED = "reports/{study}/moved.tsv"  # only if samples have changed their names
PAGE_DRAWINGS = "data/processed/{study}/page_drawings"
# These two come with the page, unless the comparison has more to put in them.
MARKERS, LABELS = _reports("markers.tsv", "labels.tsv")

CLUSTERS = "data/processed/{study}/clusters/{job}.npz"
SCORES = [
    "data/processed/{study}/scores.json",
    "data/processed/{study}/trust.json",
    LABELS,
    *_reports("labels_by_k.tsv", "silhouette.tsv", "left_out.tsv"),
    *_reports("methods.tsv", "asw_by_k.tsv", "cluster_distances.tsv", "null.tsv", "stability.tsv"),
    *_reports("methods.tex", "asw_by_k.tex", "cluster_distances.tex", "null.tex", "stability.tex"),
]
COMPARISON = [
    *_reports("comparison.html", "figures/embedding.png"),
    "data/processed/{study}/comparison.json",
]
COMPARISON_DRAWINGS = "data/processed/{study}/drawings"
VARIANTS = "data/processed/{study}/variants"
SENSITIVITY = _reports("sensitivity.tsv", "sensitivity.png", "sensitivity.pdf")
SEEDS = "reports/{study}/seeds.tsv"
DONE = ".snakemake/osil/done/{study}"  # an empty file for each step
OUTDATED = "data/processed/{study}/outdated"
