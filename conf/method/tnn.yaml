name: tnn
presets:
  mri: {}
  msi: {}
  video: {}
