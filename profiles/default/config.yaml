# Snakemake reads this by itself, as it lies beside the Snakefile.
rerun-incomplete: true
keep-going: true
nolock: true  # osil has locks of its own, which a killed run does not leave behind
