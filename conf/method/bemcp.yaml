name: bemcp
presets:
  mri: {}
  msi: {}
  video: {}
