name: tnn_dct
# It has no presets, because its parameters only set the way to one minimiser. See docs/reference/presets.md.
presets: {}
