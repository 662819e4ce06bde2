# Written by `osil report`. After an edit, run: osil run --config studies=plain
# Nothing is guessed anew: the keys below say how the file is read.
version: 2
path: plain.csv
labels: group
# It is taken as 4 measurements of 90 samples.
kind: features
# Each of its rows is a sample.
samples_in: rows
# Rows and columns that are no plain measurements. `measurement` makes one data.
roles:
  id: name
# The measurements are on like scales, and keep them.
scale: false
# How the samples are drawn, umap or linear. No cluster depends on it.
embedding: linear
# Only the comparison needs the n × n distances, and it computes them itself.
store_matrix: false
# Name clusters in the page, or here:
# names: {0: B cells, 1: T cells}
names: {0: First}
