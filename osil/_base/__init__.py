"""What every layer uses: errors, types, threads, memory, partitions, tables and numba's set-up."""
