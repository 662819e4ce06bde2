# Writes sce.rds, experiment.rds and seurat5.rds, with whichever of the two packages is installed.
counts <- matrix(0:59 %% 7, 6, dimnames = list(paste0("ENSG", 1:6), paste0("c", 1:10)))
sparse <- Matrix::Matrix(counts, sparse = TRUE)
cells <- data.frame(donor = rep(c("a", "b"), 5), row.names = colnames(counts))
if (requireNamespace("SingleCellExperiment", quietly = TRUE)) {
  genes <- data.frame(Symbol = paste0("SYM", 1:6))
  assays <- list(logcounts = log1p(counts), counts = sparse)
  saveRDS(SingleCellExperiment::SingleCellExperiment(assays, colData = cells, rowData = genes), "sce.rds")
  saveRDS(SummarizedExperiment::SummarizedExperiment(list(counts), colData = cells, rowData = genes), "experiment.rds")
}
if (requireNamespace("SeuratObject", quietly = TRUE)) {
  object <- SeuratObject::CreateSeuratObject(sparse, meta.data = cells)
  object[["RNA"]] <- split(object[["RNA"]], f = object$donor)
  saveRDS(object, "seurat5.rds")
}
