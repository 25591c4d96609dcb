about: the seven baselines on the paper's cases, untuned and tuned, beside the printed values
folder: as-published
# docs/results/replication.md says where each setting comes from. The report finds these runs by their variants' names.
grids:
  # "Untuned" puts back every parameter that our defaults change, to its value in the method's public package.
  - method: [halrtc]
    dataset: [mri, cave]
    missing_rate: &rates [0.95, 0.9]
    variants:
      Untuned: {presets: false, alpha: [1, 1, 1], beta: 0.01, rho: 1.1}
      Reading: {presets: false, alpha: [1, 1, 1], beta: 0.0001, rho: 1.1}
  - method: [halrtc]
    dataset: [clips]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, alpha: [1, 1, 1, 1], beta: 0.01, rho: 1.1}
      Reading: {presets: false, alpha: [1, 1, 1, 1], beta: 0.0001, rho: 1.1}
  - method: [tnn]
    dataset: [paper]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, beta: 0.01, rho: 1.1}
      Reading: {presets: false, beta: 0.01, rho: 1.25}
  - method: [lrtctv]
    dataset: [mri, cave]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, lam: 0.02, beta: 0.001, rho: 1.05, max_iter: 301, tol: 1e-6}
  - method: [lrtctv]
    dataset: [clips]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, tv: [1, 1, 0, 0], beta: 0.001, rho: 1.05, max_iter: 301, tol: 1e-6}
  - method: [pstnn]
    dataset: [paper]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, cut: 0.01}
      Reading: {presets: false, cut: 0.1, rho: 1.5, init: zero}
  - method: [ftnn]
    dataset: [paper]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, filter: linear, levels: 4, beta: 1, rho: 1, max_iter: 100, tol: 0.01}
  - method: [wstnn]
    dataset: [mri, cave]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, tau: 100, rho: 1.1}
  - method: [wstnn]
    dataset: [clips]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, tau: 500, rho: 1.1}
  # BEMCP has no public package, so these are the defaults of our reconstruction.
  - method: [bemcp]
    dataset: [paper]
    missing_rate: *rates
    variants:
      Untuned: {presets: false, tau: 1000, gamma0: 1000}

  # The tuned runs, which `tjlc reproduce paper` also makes.
  - method: [halrtc, tnn, lrtctv, pstnn, ftnn, wstnn, bemcp]
    dataset: [paper]
    missing_rate: *rates
