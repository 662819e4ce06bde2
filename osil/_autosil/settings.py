"""The numbers that sway AutoSil's result.

They were chosen with the sets of `make collection` and `make bench ONLY=claims` in view. A rule
stays if `make bench ONLY=ablation` shows that it earns something.
"""

# How many samples are looked at. These trade time for precision.
HELD = 3500  # up to here, every step reads one matrix
DRAW = 3000  # for the first partition: Ward's tree and the votes take a second
DRAW_WITHIN = 1500  # of a cluster; what it misses, the draws from its parts will find
DRAW_FOR_PARTS = 600  # parts that overlap are not rare ones
SUSPECTS = 1 / 6  # of a draw, added for being far from it: room for several rare groups
TESTED = 400, 1500  # of two groups together: for a plain border, and for a doubtful one
SHAPED = 250  # enough to show a group's axes
MEASURED = 100  # of a group: enough for a steady mean distance

# Neighbours.
NEIGHBOURS = 10  # enough for a steady spacing, and fewer than most groups have
LEIDEN_NEIGHBOURS = 15  # as in scanpy
PATH_NEIGHBOURS = 25, 6  # in the border test: many, then few, which do not cut across a fold
PATH_SHARE = 1 / 6  # of two small groups; with more, paths would cut across a bend
ROOM = 8  # neighbourhoods fit into the data, however small
NEAR_GROUPS = 3  # a farther group is hardly ever less separated

# The border test.
# A separation is 1 less the density in the valley over that of the lower peak beside it.
DISTINCT = 0.35  # the separation from which groups are distinct
HINT = 0.1  # a separation that is worth following up, though it claims nothing
# Over ln n, the half-width of the window in which samples are counted, with the groups' medians at
# 0 and 1. More samples have longer tails, and fill a narrower window.
WINDOW = 0.7
# Standard errors that are added to a count: the first always, and the second over the number of
# dimensions, as in few of them the search finds every chance gap.
ERRORS, ERRORS_IN_A_LINE = 0.6, 4.5
MOST_UNSEEN = 8  # dimensions that are granted to a group with too few samples to show them
CAUTION = 3.5  # times that allowance for a split, which is the best of very many cuts
COARSE = 0.5  # Leiden's resolution for splits; at 1, even a plain group has ten pieces to test
SLOPE = 0.5  # the correlation of a group's long axis with the distance to another, along a gradient
TIED = 5  # samples share the usual value of a column that moves in steps

# Strays.
FEWEST = 3  # samples; a pair is no group
COMPANY = 6  # samples; fewer may be wild together
WILD = 2  # times the spacing of the samples nearby
USUAL = 0.75  # the quantile of the spacings, which a quarter of outliers would not move
ISLAND = 0.02  # of the samples; the election itself finds larger groups
REMOTE = 30  # samples would fit in a gap that chance does not leave
FRINGE = 0.05  # of a group; fewer samples, with no border, are no part of their own

# The election.
EVERY_K = 24  # Ward's cuts; more clusters are Leiden's to propose, or are split off later
PASSES = 2  # of Leiden, as in scanpy's tutorial
RAREST = 0.005  # of the samples; rarer groups must be distinct
EMPTY = 0.5  # the crowding of a border that is fully clear; at one more, it is not clear at all
# merit = ASW × (clearness + FLOOR) × (1 - cut / spread)^KEPT_POWER × spread^SPREAD_POWER
FLOOR = 0.1  # without it, partitions whose borders are all crowded could not be told apart
KEPT_POWER = 2  # at one, the ASW's liking for round pieces prevails
SPREAD_POWER = 0.75  # at a half, outliers are split off; at one, large groups are cut
CLEAN = 1 / 20  # the crowding of a border that needs no vote
VOTE_POWER = 5  # a partition with an eighth less merit has half the vote
NEARLY_WON = 0.8  # of the winner's merit: a partition with as much is offered as a level
SAME_PARTITION = 0.8  # the ARI from which two partitions say the same

# Thin data.
CLUMPED = 2.5  # times as far as one of its nearest neighbours is the next, in a group of a few
THIN = 2.7  # dimensions among a sample's neighbours, which a noisy sheet still has
GAP_NEIGHBOURS = (
    4,
    10,
    25,
)  # the scales of density: few see a narrow gap, and more see through noise
LINK_RADIUS = 1.4  # times its length: across a gap, so wide a circle holds only a few samples
SHORE = 1.4  # radii: the depth of the strip beside a gap whose density is measured
# Standard errors that are added to the count in a gap: the first always, and the second times the
# square root of ln n over the number of spots along the gap.
GAP_ERRORS, ERRORS_AT_A_SPOT = 0.2, 1.3
STRAYS = 0.2  # of the smaller of two clusters may lie on the wrong side of their gap
WIDE = 0.25  # takes the place of WINDOW
# And these that of ERRORS: the second for each dimension by which the groups differ from a disc, as
# chance valleys are deeper along a line, and among the few links of a small ball.
WIDE_ERRORS, ERRORS_UNLESS_DISCS, DISC = 2.3, 2.5, 1.75
CLIFF = 9  # times the density; beside a normal group, no piece is so much thinner
CLEAR = 0.3  # the separation that a cliff counts for: nearly distinct, but heavy tails have one too

# A cut into a number of clusters that the user asks for.
CUT_DRAW = 1000  # samples of a group on which the ASW is optimised
AXES, TRIES = 50, 10  # of k-means, which is its start and its rival
KMEANS_DRAW, JUDGES = 20_000, 4000  # on which k-means is fitted, and the two are compared
SPECK = 0.01  # of the samples; a smaller cluster is of no use as a segment
CLIMBS = 2  # starts from which the ASW is optimised
KEPT_OF_START = 2 / 3  # of its size, a cluster keeps while the ASW climbs

# What lies above and below the clusters.
STEP = 1.3  # a branch is a group if the next join is so much longer; others would only add depth
COARSER = 0.8  # of the next level's number of groups; a level with more says nothing new
MOST_OF_A_GROUP = 0.8  # a runner-up that keeps more of a group together does not divide it
MOST_PARTS, PARTS_DEEP = 4, 2  # a third level adds half as many groups again, and hardly a class
TAIL = 3.2  # median radii, beyond which a normal cloud in a plane has one sample in a thousand
AS_A_CLOUD = 0.87  # of a normal cloud's spacing; a flat, skewed or heavy-tailed one has no less

# Subtypes.
# For each round of subtypes: the least size of the group, Leiden's resolution, and the standard
# deviations between pieces. The halves of a normal cloud have 2.7, and those of a flat one 3.5.
SUBTYPES = (0, 1, 3), (100, 3, 4)  # the second round finds the rare ones
# A gene of a subtype's own is detected in that share of its cells, and in so much fewer of the
# other's, by so many standard errors.
DETECTED, OWN, OWN_ERRORS = 0.3, 0.7, 4
SELDOM = 0.1  # the sum of the two shares, under which a gene says little of the cells' depth
