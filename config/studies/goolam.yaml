title: Mouse embryos (Goolam)
method: osil
k: 2-12
kind: expression
unit: cells
url: https://raw.githubusercontent.com/cran/scDHA/7a44bae8484db93743402571f703d66ddfc3c25a/data/Goolam.rda
sha256: 893adf7383f3671c248468810e509c8850fd5b358ff774202b77ef16b4bd90c6
select: Goolam$data
samples_in: columns
labels:
  select: Goolam$label
quality_control: false
subtypes: false
embedding: linear
expression:
  recipe: paper
  components: 4
notes: The ERCC spike-ins stay in the matrix; without them the result differs from the paper's.
citation: Goolam et al. (2016), ArrayExpress E-MTAB-3321. File from the R package scDHA (GPL).
