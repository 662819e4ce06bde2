# Makes the files in this folder: Rscript make.R. Needs the package cluster.
set.seed(1)
n <- 15
mixed <- data.frame(
  depth = round(rnorm(n), 2), soil = factor(sample(c("clay", "peat", "sand"), n, TRUE)),
  cover = factor(sample(c("low", "mid", "high"), n, TRUE), c("low", "mid", "high"), ordered = TRUE),
  same = 1, count = rpois(n, 9), row.names = paste0("p", 1:n))
mixed$depth[2] <- mixed$soil[5] <- mixed$cover[7] <- NA
daisy <- suppressWarnings(cluster::daisy(mixed, "gower"))
rain <- ts(matrix(round(rexp(120), 1), 30, dimnames = list(NULL, letters[1:4])), 1990, frequency = 12)
sites <- table(site = sample(letters[1:6], 99, TRUE), species = sample(LETTERS[1:4], 99, TRUE))
visits <- data.frame(at = as.POSIXct("2020-01-01", "UTC") + 1:n * 1e5, x = rnorm(n), y = rnorm(n))
visits$y <- scale(visits$y)
helper <- compiler::cmpfun(function(x) for (i in x) print(i))
save(mixed, daisy, rain, sites, visits, helper, file = "objects.rda")
saveRDS(setClass("Seurat", list(counts = "matrix"))(counts = diag(3)), "seurat.rds")
