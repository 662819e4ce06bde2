"""Gaussian mixtures as in the paper: fourteen families, started by agglomeration, chosen by BIC."""
