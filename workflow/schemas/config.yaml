$schema: https://json-schema.org/draft/2020-12/schema
description: Settings of a run. A default that is not here is in config/config.yaml.
type: object
additionalProperties: false
properties:
  studies:
    description: Names of files in config/studies/, or "all".
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}
  methods: &methods
    description: The methods to run.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}  # of osil/_study/catalogue.py, or of custom_methods
  k_min: &k_min {description: The smallest number of clusters., type: integer, minimum: 2}
  k_max: &k_max {description: The largest number of clusters., type: [integer, "null"], minimum: 2}
  min_cluster_size: &min_cluster_size {description: For AutoSil and the ASW optimisers., type: integer, minimum: 1}
  seed: &seed {description: Seeds every random step., type: integer, minimum: 0}
  collection: {description: A table of labelled sets; by default ours., type: [string, "null"], default: null}
  seeds: {description: Runs of a random method on each set of a collection., type: integer, minimum: 1, default: 3}
  time_limit: {description: "Seconds for one such run, and for preparing a set.", type: number, exclusiveMinimum: 0, default: 600}
  mirrors:
    description: Folders searched for a file before it is downloaded.
    type: [string, array]
    items: {type: string}
  strict: {description: Whether data that cannot be had are an error., type: boolean}
  limits: &limits
    type: object
    additionalProperties: false
    properties:
      slow_methods: {description: Most samples for the slow methods., type: integer, minimum: 0}
      matrix: {description: Most samples for an n × n matrix., type: integer, minimum: 0}
      samples: {description: Most samples in a study., type: integer, minimum: 3}
      download_gib: {description: Largest download., type: number, exclusiveMinimum: 0}
      unpacked_gib: {description: Largest file once unpacked., type: number, exclusiveMinimum: 0}
      combinations: {description: Most in one study's vary., type: integer, minimum: 1, default: 100}
  trust: &trust
    type: object
    additionalProperties: false
    properties:
      null_draws: {description: Sets drawn from the null model., type: integer, minimum: 19}
      resamples: {description: Resamples for cluster stability., type: integer, minimum: 2}
      max_samples: {description: Larger studies are subsampled., type: integer, minimum: 50}
  simulation:
    type: object
    additionalProperties: false
    properties:
      runs: {description: Data sets from each process., type: integer, minimum: 2}
      batch_size: {description: Runs in one job., type: integer, minimum: 1}
      dgps:
        description: The data-generating processes.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 1, maximum: 9}
      methods: *methods
      outlier_sizes: &sizes
        description: Numbers of points.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 25, multipleOf: 5}
      timing_sizes: *sizes
  custom_methods: &custom_methods
    description: Your own methods, by the names that you give them.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [call]
      properties:
        call: &call
          description: An estimator or a function, in a module or in a file.
          type: string
          pattern: '^(.+\.py|\w+(\.\w+)*):\w+(\.\w+)*$'
          examples: ["sklearn.cluster:Birch", "my_code.py:my_function"]
        k: {description: Its argument for the number of clusters., type: string}
        with: {description: Its other arguments., type: object, format: any}
        input: {description: What it works on., enum: [points, distances]}
  custom_metrics: &custom_metrics
    description: Your own distances, each a function of two rows.
    type: object
    default: {}
    additionalProperties: *call
  sensitivity: &sensitivity
    description: What the target `sensitivity` varies in the paper's single-cell studies.
    type: object
    minProperties: 1
    additionalProperties: {type: array, minItems: 1, uniqueItems: true, items: {format: any}}
    default:
      expression.recipe: [paper, standard]
      expression.components: [2, 3, 4, 5, 10]
  per_study:
    description: Settings that differ for one study, under its name.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        methods: *methods
        k_min: *k_min
        k_max: *k_max
        min_cluster_size: *min_cluster_size
        seed: *seed
        limits: *limits
        trust: *trust
        custom_methods: *custom_methods
        custom_metrics: *custom_metrics
        sensitivity: *sensitivity
