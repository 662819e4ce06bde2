"""The steps of scanpy's clustering tutorial on one h5ad file of counts."""

import sys

import scanpy

adata = scanpy.read_h5ad(sys.argv[1])
for step, options in (
    (scanpy.pp.normalize_total, {}),
    (scanpy.pp.log1p, {}),
    (scanpy.pp.highly_variable_genes, {"n_top_genes": 2000}),
    (scanpy.pp.pca, {"n_comps": 30}),
    (scanpy.pp.neighbors, {"transformer": "sklearn"}),
    (scanpy.tl.leiden, {"flavor": "igraph", "n_iterations": 2}),
    (scanpy.tl.umap, {}),
    (scanpy.tl.rank_genes_groups, {"groupby": "leiden"}),
):
    step(adata, **options)
scanpy.pl.umap(adata, color="leiden", show=False, return_fig=True).savefig("tutorial.png")
adata.write_h5ad("tutorial.h5ad")
