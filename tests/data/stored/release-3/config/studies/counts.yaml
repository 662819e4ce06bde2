# Written by `osil report`. After an edit, run: osil run --config studies=counts
path: counts.tsv
kind: expression
samples_in: columns
# Columns of numbers that are not data. `measurement` makes one data.
roles: {}
# Counts get scanpy's standard recipe.
expression:
  recipe: standard
# How the samples are drawn, umap or linear. No cluster depends on it.
embedding: umap
# The UMAP is laid out on at most so many.
landmarks: 5000
# Stop at the page, and run no other method.
compare: false
# Batches are never corrected unasked. To correct for a column:
# batch: sample
# To name clusters:
# names: {0: B cells, 1: T cells}
