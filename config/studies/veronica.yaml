title: Veronica plants
method: osil
k: 2-12
kind: presence
unit: plants
path: data/veronica/MartinezOrtega04AFLP.txt.gz
labels:
  path: data/veronica/species.tsv
  id_column: row
  caveat: The species are reconstructed from blocks of rows that average linkage finds, so an ARI of 1 is not independent evidence.
embedding: linear
panels:
  - {method: pam, k: 8}
citation: Martínez-Ortega et al. (2004), AFLP markers. File from the R package prabclus (GPL-2).
