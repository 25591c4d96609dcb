name: halrtc
presets:
  mri: {}
  msi: {}
  video: {}
