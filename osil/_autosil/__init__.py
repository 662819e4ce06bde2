"""AutoSil: cut at gaps or by election, split at every valley, and grow a tree.

In: a `Space` and `Params`. Out: a tree of groups with their separations, its levels, and the
outliers. Start at `search`; `cuts` gives any other k, and `settings` has the numbers.
"""
