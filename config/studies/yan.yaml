title: Human embryos (Yan)
method: osil
k: 2-12
kind: expression
unit: cells
url: https://raw.githubusercontent.com/hemberg-lab/SC3/5f5161b1aea7dacaad14eb2433b568bbfbd85b8a/data/yan.rda
sha256: 04dbe1de78f59e157da8c438295d07b7c8694effe2e3adffa12c18fcd69c0a26
select: yan
samples_in: columns
labels:
  # The file's own annotation joins oocytes and zygotes; the paper's seven classes do not.
  pattern: '^(Oocyte|Zygote|X\d\.cell|Morulae|Late\.blastocyst)'
  rename:
    Oocyte: oocyte
    Zygote: zygote
    X2.cell: 2-cell
    X4.cell: 4-cell
    X8.cell: 8-cell
    Morulae: morula
    Late.blastocyst: late blastocyst
quality_control: false
subtypes: false
embedding: linear
expression:
  recipe: paper
  normalise: false  # already RPKM
  components: 2
citation: Yan et al. (2013), human embryos. File from the R package SC3 (GPL).
