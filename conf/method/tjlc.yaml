# docs/reference/presets.md says which of the presets apply.
name: tjlc
terms: both  # tucker or tubal keeps only those terms of alpha, for the ablations

# The paper's parameters.
presets:
  mri: {alpha: [1, 1, 1, 1, 1, 1], tau: 1e4, eta: 1.1, nu: 1, theta: 500, weights: relative}
  msi: {tau: 1e4, eta: 1.1, theta: 500, weights: relative}
  video: {alpha: [0.1, 1, 1, 1, 0.1, 1, 1, 1, 1, 0.1], tau: 1e5, eta: 1.1, nu: 0.1, theta: 1000, weights: absolute}
  grey video: {alpha: [0.1, 1, 1, 0.1, 1, 0.1]}  # The weights for video, without the terms of the colours.
  clay: {alpha: [0.01, 0.001, 1, 0.1, 1, 0.001], nu: 2.5}
  chart_and_stuffed_toy: {alpha: [0.1, 0.001, 1, 0.1, 1, 0.001], nu: 1}
  balloons: {alpha: [0.1, 0.001, 1, 0.1, 1, 0.01], nu: 2.5}
  cd: {alpha: [0.1, 0.01, 1, 0.1, 1, 0.01], nu: 0.5}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {alpha: [0.1, 0.001, 1, 0.1, 1, 0.001], eta: 1.293, nu: 0.236, tau: 8580, theta: 140, weights: absolute}
  traffic: {alpha: [1, 1, 1, 1, 1, 1], eta: 1.13, nu: 7.28, tau: 8310, theta: 1620, weights: relative}
