# Written by `osil report`. After an edit, run: osil run --config studies=counts
# Nothing is guessed anew: the keys below say how the file is read.
version: 2
path: counts.tsv
# It is taken as the expression of 80 genes in 30 samples, by ids such as 'gene40'.
kind: expression
# Each of its columns is a sample.
samples_in: columns
# Rows and columns that are no plain measurements. `measurement` makes one data.
roles:
  column 1: name
# What the page calls the samples.
unit: cells
# The answer goes on into subtypes that overlap.
subtypes: true
# Counts get the recipe for single cells.
expression:
  recipe: cells
# Empty droplets and dying cells are dropped, and listed in dropped.tsv.
quality_control: true
# How the samples are drawn, umap or linear. No cluster depends on it.
embedding: umap
# The UMAP is laid out on at most so many.
landmarks: 5000
# Only the comparison needs the n × n distances, and it computes them itself.
store_matrix: false
# Stop at the page, and run no other method.
compare: false
# Batches are never corrected unasked. To correct for a column:
# batch: sample
# Name clusters in the page, or here:
# names: {0: B cells, 1: T cells}
