name: spline
presets:
  mri: {}
  msi: {}
  video: {}
