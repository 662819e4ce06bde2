"""From starts to the best partition for each k, on all the points or on subsamples."""
