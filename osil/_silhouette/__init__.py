"""Silhouettes of given partitions, and the sums of distances behind them."""
