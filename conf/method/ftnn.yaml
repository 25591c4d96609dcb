name: ftnn
presets:
  mri: {}
  msi: {}
  video: {}
