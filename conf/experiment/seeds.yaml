about: TJLC on the CAVE scenes with three masks, to tell a gap from mask noise
folder: seeds
grids:
  - method: [tjlc]
    dataset: [cave]
    missing_rate: [0.96, 0.98, 0.99]
    seed: [0, 1, 2]
