about: 13 methods on all 11 tensors at 90%, 95%, 98% and 99% missing
folder: leaderboard
grids:
  - method: [halrtc, tnn, lrtctv, pstnn, ftnn, wstnn, bemcp, tctv, spline, kriging, tjlc, tjlc_plus, auto]
    dataset: [paper]
    missing_rate: [0.9, 0.95, 0.98, 0.99]
