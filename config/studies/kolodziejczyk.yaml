title: Mouse stem cells (Kolodziejczyk)
method: osil
k: 2-12
kind: expression
unit: cells
url:
  - https://espresso.teichlab.sanger.ac.uk/static/counttable_es.csv
  - https://www.ebi.ac.uk/teichmann-srv/espresso/static/counttable_es.csv
samples_in: columns
labels:
  pattern: '^[^_]+_[^_]+_([^_]+)_'
expect:  # no checksum is known
  samples: 704
  labels: {2i: 295, a2i: 159, lif: 250}
quality_control: false
subtypes: false
embedding: linear
expression:
  recipe: paper
  components: 5
notes: Not verified. The recipe is that of the other single-cell studies, and was tested only on an extract of this file.
citation: Kolodziejczyk et al. (2015), ArrayExpress E-MTAB-2600.
