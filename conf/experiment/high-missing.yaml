about: TJLC on all 11 tensors at 96%, 98% and 99% missing
folder: paper
grids:
  - method: [tjlc]
    dataset: [paper]
    missing_rate: [0.96, 0.98, 0.99]
