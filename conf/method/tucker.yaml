name: tucker
presets:
  mri: {}
  msi: {}
  video: {}
