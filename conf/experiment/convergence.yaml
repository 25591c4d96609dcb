about: the runs behind TJLC's two convergence plots
folder: paper
grids:
  - method: [tjlc]
    dataset: [mri, balloons, cd, news, container]
    missing_rate: [0.95, 0.9]
