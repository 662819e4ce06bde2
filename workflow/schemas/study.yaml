$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  One study. Only its source must be given; how the data are read and prepared is inferred for each
  absent key. config/README.md has examples.
type: object
additionalProperties: false
properties:
  kind:
    description: What the numbers are.
    enum: [expression, features, presence, series, distances]
  path:
    description: A file or folder, or several to pool; relative to the folder that holds config/.
    type: [string, array]
    minItems: 1
    uniqueItems: true
    items: {type: string}
  url:
    description: An address to download, or several of the same file, tried in order.
    type: [string, array]
    minItems: 1
    items: {type: string}
  scanpy_dataset: {description: A data set inside scanpy's wheel., enum: [pbmc68k_reduced]}
  sha256: {description: The file's checksum., type: string, pattern: "^[0-9a-fA-F]{64}$"}

  select: {description: "A sheet, an R object, or a part of an h5ad file.", type: string}
  samples_in: {description: Where the samples are., enum: [rows, columns]}
  header: {description: Whether the first row holds names., type: boolean}
  decimal: {description: The decimal mark., enum: [".", ","]}
  encoding: {description: The encoding of a text file., type: string}
  missing:
    description: Numbers that mark a gap, each for the table or as COLUMN=NUMBER; or [] for none.
    type: array
    items: {type: [number, string], pattern: '^.+=[-+]?[0-9.]+([eE][-+]?[0-9]+)?$'}
  codes:
    description: Words among the numbers, each with its number or `gap`.
    type: object
    additionalProperties: {type: [number, string], pattern: "^gap$"}
  id_column: {description: "The column of row names, or false for none.", type: [string, boolean], not: {const: true}}
  ignore: {description: Rows and columns that are in no output., type: array, items: {type: string}}
  roles:
    description: 'What rows and columns are. With `"*": measurement`, no role is inferred for the others.'
    type: object
    properties: {"*": {const: measurement}}
    additionalProperties: {enum: [measurement, category, angle, clock, name, id, time, coordinate, annotation]}
  categories: {description: "With false, no numbers are taken for codes, labels or sums, and only Gower's distance uses categories.", type: boolean}
  evidence:
    description: Why they got those roles, for the page.
    type: object
    additionalProperties: {type: string}
  close_calls: {description: Guesses that the page repeats., type: array, items: {type: string}}
  weights:
    description: 'The say of columns in the distance; a measurement has 1. With `"*": 1`, so have all the others.'
    type: object
    properties: {"*": {const: 1}}
    additionalProperties: {type: number, exclusiveMinimum: 0}
  rank:
    description: Of taxa whose ranks are nested.
    enum: [finest, all, phylum, class, order, family, genus, species]
  blanks: {description: What an empty cell or a long table's absent row is., enum: [zero, gap]}
  samples:
    description: A sample sheet, whose columns describe the samples.
    type: object
    additionalProperties: false
    required: [path]
    properties:
      path: {description: "A second table, joined by sample name.", type: string}
      id_column: {description: "Its column of names, if not the one that fits best.", type: string}
  long:
    description: The columns of a long table, or false to cluster its rows.
    type: [object, boolean]
    additionalProperties: false
    properties:
      sample: {description: The station or plot., type: string}
      by: {description: "The date, or its fields; or the taxon.", type: array, minItems: 1, items: {type: string}}
      value: {description: The numbers., type: string}
  months: {description: "Only this month of each series, or a range such as 9-11.", type: [integer, string]}
  years: {description: "Only this year of each series, or a range such as 1993-2011.", type: [integer, string]}
  maxima: {description: Take each series' maxima in such blocks., enum: [year, season, month, week]}
  quality_control: {description: Drop empty droplets and dying cells., type: boolean}
  batch: {description: A column to correct for with Harmony., type: string}
  symbols: {description: "The column of the genes that holds their symbols, or false.", type: [string, boolean], not: {const: true}}
  by: {description: "Make one sample of the rows of each id in this column, or false.", type: [string, boolean], not: {const: true}}
  wild: {description: What becomes of a value far outside its column., enum: [hold, keep]}
  transform: {description: Applied to measurements before any scaling., enum: [none, log, hellinger, asinh]}
  transform_columns: {description: The columns to transform; by default all., type: array, items: {type: string}}
  metric: {description: The distance., type: string}
  scale: {description: Give each feature variance 1., type: boolean}
  embedding: {description: How the samples are drawn., enum: [linear, umap]}
  compare: {description: Go on from the study's page to the other methods., type: boolean}
  names:
    description: Names for groups, by their labels or paths. A named group is a cluster.
    type: object
    additionalProperties: {type: string, minLength: 1}
  markers:
    description: Genes or features that the page always holds, and plots by cluster.
    type: array
    items: {type: string}
  conditions:
    description: Annotations to plot the clusters by, and to sum the counts by.
    type: array
    uniqueItems: true
    items: {type: string}
  where:
    description: Only the samples with COLUMN=VALUE, or with COLUMN!=VALUE.
    type: [string, array]
    items: {type: string}

  labels:
    description: Known classes. A string is short for a column.
    type: [string, object]
    additionalProperties: false
    minProperties: 1
    properties:
      column: {description: "A column of the data, or of `path`.", type: string}
      path: &second {description: "A second table, joined by sample name.", type: string}
      id_column: &key {description: The sample names in that table., type: string}
      select: {description: Another object in the same R or HDF5 file., type: string}
      line: {description: The line of the data's file that has a label for each column., type: integer, minimum: 1}
      pattern: {description: A regular expression whose group picks from the sample name., type: string}
      rename: {description: New names for labels., type: object, additionalProperties: {type: string}}
      caveat: {description: Shown wherever the labels are used., type: string}
  clusters:
    description: A clustering to judge, in place of a method's. A string is short for a column.
    type: [string, object]
    additionalProperties: false
    anyOf: [{required: [column]}, {required: [path]}]
    properties:
      column: {description: "A column of the data, or of `path`.", type: string}
      path: *second
      id_column: *key
  coordinates:
    description: Longitude and latitude in degrees, or false for no map.
    type: [object, boolean]
    not: {const: true}
    additionalProperties: false
    properties:
      columns: {description: By default lon and lat., type: array, minItems: 2, maxItems: 2, items: {type: string}}
      path: *second
      id_column: *key
      select: {description: Two objects in the same R file., type: array, minItems: 2, maxItems: 2, items: {type: string}}
      outline: {description: "A TSV of part, lon and lat to draw behind the map.", type: string}

  expression:
    description: The recipe for kind expression.
    type: object
    additionalProperties: false
    properties:
      recipe:
        description: The paper's, scanpy's usual one, or ours for single cells or for bulk samples.
        enum: [paper, standard, cells, bulk]
      normalise: {description: Give each cell the same total., type: boolean}
      log: {description: Take the logarithm of x + 1., type: boolean}
      log_base: {description: "Of values that are logged already, if the file does not say.", type: number, exclusiveMinimum: 1}
      min_count: {description: Use only genes with this count in half of the samples; 0 keeps all., type: number, minimum: 0}
      genes: {description: "Keep this many of the most variable: 2000, or 500 in the paper's recipe.", type: integer, minimum: 2}
      scale: {description: Give each gene unit variance., type: boolean}
      components:
        description: A number of principal components, or "auto".
        type: [integer, string]
        minimum: 2
        pattern: "^auto$"
      obsm: {description: Use this representation of an h5ad file and skip the recipe., type: string}

  method: {description: "The method of the study's answer; by default autosil.", type: string}
  k: {description: "The answer's number of clusters, a range such as 4-6, or auto.", type: [integer, string]}
  k_min: {description: Overrides the run's setting., type: integer, minimum: 2}
  k_max: {description: Overrides the run's setting., type: integer, minimum: 2}
  min_cluster_size: {description: Overrides the run's setting., type: integer, minimum: 1}
  subtypes: {description: Let the answer go on into subtypes that overlap., type: boolean}
  vary:
    description: Keys of this file, such as expression.components, each with the values to try.
    type: object
    minProperties: 1
    propertyNames: {type: string}
    additionalProperties: {type: array, minItems: 1, uniqueItems: true}
  expect:
    description: What the data must hold, as a check on a file with no checksum.
    type: object
    additionalProperties: false
    properties:
      samples: {type: integer}
      labels: {type: object, additionalProperties: {type: integer}}
  panels:
    description: Clusterings to draw side by side and to tabulate.
    type: array
    maxItems: 8
    items:
      type: object
      additionalProperties: false
      required: [method, k]
      properties:
        method: {type: string}
        k: {type: integer, minimum: 2}
  title: {type: string}
  unit: {description: "What the report calls the samples, such as cells.", type: string}
  notes: {description: Shown in the report., type: string}
  citation: {type: string}
