# Written by `osil report`. After an edit, run: osil run --config studies=cust
# Nothing is guessed anew: the keys below say how the file is read.
version: 2
path: cust.csv
ignore:
- email
- salary
# It is taken as 3 measurements of 90 samples, with 1 category.
kind: features
# Each of its rows is a sample.
samples_in: rows
# Rows and columns that are no plain measurements. `measurement` makes one data.
roles:
  id: name
  plan: category
# Why they got those roles, for the page.
evidence:
  plan: words that repeat
# Nothing shows one unit, so each measurement is scaled to variance 1.
scale: true
# A column's say in the distance; 1 is that of a measurement.
weights:
  plan: 0.006
# How the samples are drawn, umap or linear. No cluster depends on it.
embedding: linear
# Only the comparison needs the n × n distances, and it computes them itself.
store_matrix: false
# Stop at the page, and run no other method.
compare: false
# Name clusters in the page, or here:
# names: {0: B cells, 1: T cells}
