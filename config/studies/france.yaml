title: Rainfall in France
method: osil
k: 2-12
kind: series
unit: stations
url: https://raw.githubusercontent.com/cran/ExtremalDep/55c675e6d3e375c7137278c02110ac440f53854f/data/PrecipFrance.rda
sha256: 5ddd5cee1defd1c3443ce1109e6a699cf85cb72106dd66eed5d377cd838871e8
select: PrecipFrance$precip
samples_in: columns
coordinates:
  select: [PrecipFrance$lon, PrecipFrance$lat]
  outline: data/france/outline.tsv
embedding: linear
panels:
  - {method: pam, k: 7}
  - {method: osil, k: 7}
  - {method: average, k: 9}
notes: Weekly maxima of hourly rain, September to November, 1993 to 2011.
citation: Bernard et al. (2013). File from the R package ExtremalDep (GPL); outline from Natural Earth.
