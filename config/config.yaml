# config/README.md explains every key.
studies: all
methods: [kmeans, gap-kmeans, pam, average, single, complete, ward, mixture, spectral,
          pamsil, osil, osil-deep, fosil, leiden, autosil]
k_min: 2
k_max: null  # 12, but no limit for autosil and leiden
min_cluster_size: 1
seed: 0

# Your own methods and distances; see docs/paper.md.
# custom_methods: {birch: {call: "sklearn.cluster:Birch", k: n_clusters, with: {threshold: 0.3}}}
# custom_metrics: {largest: "my_code.py:largest"}

mirrors: []
strict: false

limits:
  slow_methods: 2000
  matrix: 10000
  samples: 5000000
  download_gib: 20
  unpacked_gib: 50

trust:
  null_draws: 99
  resamples: 50
  max_samples: 500

simulation:
  runs: 10
  batch_size: 5
  dgps: [1, 2, 3, 4, 5, 6, 7, 8, 9]
  methods: [kmeans, gap-kmeans, pam, average, single, ward, mixture, spectral,
            pamsil, osil, osil-deep, fosil, fosil-sequential, fosil-full, autosil,
            kmeans-once, spectral-once]
  outlier_sizes: [250, 1000]
  timing_sizes: [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
