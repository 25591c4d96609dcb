name: kriging
presets:
  mri: {}
  msi: {}
  video: {}
