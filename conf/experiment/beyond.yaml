about: TJLC, TJLC+ and t-CTV on all 11 tensors at 98% and 99% missing
folder: beyond
grids:
  - method: [tjlc, tjlc_plus, tctv]
    dataset: [paper]
    missing_rate: [0.98, 0.99]
