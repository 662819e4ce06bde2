# Written by `osil report`. After an edit, run: osil run --config studies=plain
path: plain.csv
labels: group
# It holds 4 measurements of 90 samples.
kind: features
# Columns of numbers that are not data. `measurement` makes one data.
roles: {}
# How the samples are drawn, umap or linear. No cluster depends on it.
embedding: linear
# To name clusters:
# names: {0: B cells, 1: T cells}
names: {0: First}
