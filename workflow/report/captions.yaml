# What `snakemake --report` says of each output: by its path below reports/, with {study} for a
# study's name. The figures are listed without their endings.
index.html: Every study with results, with links to its pages, and the methods' ranks
methods.tsv: Every method on every compared study
method_ranks.tsv: Each method's mean rank by the ARI at its own k, over the studies with labels
reproduction.tsv: Every published figure and claim of the applications beside ours, with a verdict and the known reason
batool-hennig-2021/index.html: The paper in its own order, with each published value beside ours, and whether each conclusion holds
batool-hennig-2021/conclusions.tsv: Each conclusion of the paper, where it stands, whether it holds here, and the evidence
'{study}/index.html': What was read, the verdict, the tree to explore, what each cluster is, and a methods paragraph; one file that needs no network
'{study}/study.yaml': The complete study, with every key that was inferred; it is a valid study file
'{study}/clusters.tsv': Each sample's place in the answer
'{study}/tree.tsv': Every group of the tree
'{study}/borders.tsv': How far the data thin out between neighbouring clusters
'{study}/profile.tsv': Every column in its own units, for each cluster and for all samples
'{study}/rules.tsv': A short rule for each cluster, and how well it does on samples that it was not made from
'{study}/composition.tsv': Each cluster by each annotation that sorts the samples
'{study}/dropped.tsv': The samples that quality control or too many gaps left out
'{study}/plots/clusters': The clusters on the embedding
'{study}/plots/map': The clusters among coastlines and borders, with each one's most central station, if there are coordinates
'{study}/plots/markers': A dot plot of marker genes, or the most telling measurements in their own units
'{study}/plots/profile': Each cluster's means, shaded by how far they lie from those of all samples
'{study}/plots/genes': The study's own list of genes or features, cluster by cluster
'{study}/plots/composition': The clusters' shares under each value of the leading annotations
'{study}/plots/series': Each cluster's typical series
'{study}/plots/quality': Counts and mitochondrial reads in each sample, with the limits of quality control
'{study}/plots/silhouette': The silhouette widths, cluster by cluster
'{study}/comparison.html': The methods side by side, a plot of any of them at any k, and how far to trust k
'{study}/methods.tsv': Each method's ASW and ARI, at its own k and at the true k
'{study}/asw_by_k.tsv': The same at each k
'{study}/labels.tsv': Each sample's cluster under each method, at its own k
'{study}/labels_by_k.tsv': Each sample's cluster at every k
'{study}/markers.tsv': What sets each cluster apart, at each level of the answer
'{study}/silhouette.tsv': Each sample's neighbouring cluster and width, at the featured k
'{study}/cluster_distances.tsv': Mean distances within and between clusters
'{study}/null.tsv': The ASW beside that of data with no clusters; empty if there is no null model
'{study}/stability.tsv': Each cluster's mean Jaccard overlap over resamples; empty for AutoSil above trust.max_samples
'{study}/seeds.tsv': The random methods with each of 100 seeds, for the paper's single-cell studies
'{study}/left_out.tsv': The methods that do not apply or that failed, and why
'{study}/sensitivity.tsv': Each method's result under each combination of the study's vary
'{study}/figures/embedding': Labels and clusterings side by side, on a UMAP, on principal components (Euclidean distance) or by classical scaling
'{study}/figures/map': The clusters on the map, if there are coordinates
'{study}/figures/asw_by_k': The methods' ASW against k, with local maxima ringed; grey curves may leave the frame
'{study}/figures/null': The lead method's ASW over the band of data without clusters
'{study}/figures/silhouette': Each sample's silhouette width, cluster by cluster
'{study}/figures/splits': How the lead method's clusters split as k grows
'{study}/figures/scree': The variance of each component, for the expression recipe
simulation/index.html: The simulation study on one page
simulation/summary.tsv: Mean ASW and ARI with standard errors, at the true and the estimated k; how often the true k was found
simulation/comparison.tsv: 'Each published figure beside ours: matches (within three standard errors of the difference), close (0.015 more), differs or undefined'
simulation/contrasts.tsv: Paired gains of osil-deep over osil, and of FOSil's variants over fosil
simulation/failures.tsv: Each fit that failed; it counts as missing the true k
simulation/outliers.tsv: What each method does with one or two outliers
simulation/timing.tsv: Seconds that each optimiser takes as n grows
simulation/figures/examples: One data set from each process
simulation/figures/recovery: Mean ARI at the estimated k, ours and published
simulation/figures/outliers: The k that each method chooses, and what it does with the outliers
simulation/figures/timing: Time against n for OSil and FOSil
collection/index.html: Every method on a collection of labelled sets, on one page
collection/scores.tsv: Each method on each set, as the mean over its seeds
collection/summary.tsv: Each method's mean ARI with a bootstrap interval, and its mean rank, in each family and over all
collection/pairs.tsv: Wilcoxon's test of each pair of methods, under Holm's correction
collection/pairs_true_k.tsv: The same tests, of the ARI at the true k
collection/seeds.tsv: Each method on each set, with each seed
collection/timing.tsv: The seconds of each run
collection/sets.tsv: Each set's size, makers and terms
collection/left_out.tsv: The sets and methods that do not apply or that failed, and why
collection/figures/intervals: Each method's mean ARI with its interval, by family
collection/figures/intervals_true_k: Each method's mean ARI at the true k with its interval, by family
collection/figures/ranks: Mean ranks, with bars over methods that the tests do not tell apart
collection/figures/time: ARI against time
collection/figures/ranks_by_family: Mean ranks in each family, with the same bars
