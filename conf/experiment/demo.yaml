about: eight methods on a cut of Indian Pines; needs no download
folder: demo
grids:
  - method: [halrtc, tnn, lrtctv, pstnn, ftnn, wstnn, bemcp, tjlc]
    dataset: [demo]
    missing_rate: [0.8, 0.9, 0.95]
