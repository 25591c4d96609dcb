about: eight methods on four CAVE scenes at 95% and 90% missing
folder: paper
grids:
  - method: [halrtc, tnn, lrtctv, pstnn, ftnn, wstnn, bemcp, tjlc]
    dataset: [cave]
    missing_rate: [0.95, 0.9]
