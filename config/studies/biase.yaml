title: Mouse embryos (Biase)
method: osil
k: 2-12
kind: expression
unit: cells
url: https://raw.githubusercontent.com/yycunc/SAMEclustering/e18b00cf11cdd98983621510508f3b49e862bf4b/data/data_SAME.rda
sha256: 853ecb547b67174e11141e40aa7273fde58fd4e605da7d3d6584758dddd876c2
select: data_SAME$Biase.expr
samples_in: columns
labels:
  select: data_SAME$Biase.celltype
quality_control: false
subtypes: false
embedding: linear
expression:
  recipe: paper
  components: 3
citation: Biase et al. (2014), GEO GSE57249. File from the R package SAMEclustering (GPL).
