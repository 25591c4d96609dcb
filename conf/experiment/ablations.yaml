about: TJLC's two kinds of term and two weight orders on the CAVE scenes
folder: ablations
grids:
  - method: [tjlc]
    dataset: [cave]
    missing_rate: [0.95]
    variants:
      Both terms: {}
      Tucker terms only: {terms: tucker}
      Tubal terms only: {terms: tubal}
      Both terms, literal order: {order: literal}
