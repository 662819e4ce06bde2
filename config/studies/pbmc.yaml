title: Blood cells (PBMC)
kind: expression
unit: cells
scanpy_dataset: pbmc68k_reduced
labels: bulk_labels
expression:
  obsm: X_pca  # its X is already scaled
  components: 10
subtypes: false
notes: Not in the paper.
citation: 10x Genomics, 68k PBMCs, as reduced and labelled in scanpy's pbmc68k_reduced.
