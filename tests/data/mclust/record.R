# Records mclust's result for each data set, k and family; see tests/mixture_sets.py.
suppressMessages(library(mclust))
given <- commandArgs(TRUE)
fits <- lapply(list.files(given[1]), function(set) {
  X <- as.matrix(read.table(file.path(given[1], set)))
  bic <- mclustBIC(X, G = 2:12, verbose = FALSE)
  rows <- na.omit(expand.grid(k = 2:12, family = colnames(bic), stringsAsFactors = FALSE))
  rows$bic <- c(bic)
  counts <- mapply(nMclustParams, rows$family, ncol(X), rows$k)
  rows$log_likelihood <- (rows$bic + counts * log(nrow(X))) / 2
  rows$chosen <- rows$bic == max(rows$bic, na.rm = TRUE)
  rows[3:4] <- round(rows[3:4], 3)
  cbind(set, na.omit(rows))
})
write.table(do.call(rbind, fits), given[2], sep = "\t", quote = FALSE, row.names = FALSE)
