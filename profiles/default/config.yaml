# Snakemake reads this by itself, as it lies beside the Snakefile.
rerun-incomplete: true
keep-going: true
