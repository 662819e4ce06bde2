"""The numerical core, and what every package uses: errors, types, threads and tables.

In: arrays. Out: distances, silhouettes, and for each k the partition with the highest ASW.
"""
