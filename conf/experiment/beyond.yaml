about: TJLC, TJLC+ and t-CTV on all 11 tensors at 98% and 99% missing
folder: beyond
grids:
  - method: [tjlc, tjlc_plus, tctv]
    dataset: [mri, clay, chart_and_stuffed_toy, balloons, cd, akiyo, hall, foreman, news, highway, container]
    missing_rate: [0.98, 0.99]
