name: auto
presets:
  mri: {}
  msi: {}
  video: {}
