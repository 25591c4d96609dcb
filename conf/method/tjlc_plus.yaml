# The first stage is TJLC, with TJLC's presets.
defaults:
  - tjlc
  - _self_

name: tjlc_plus
