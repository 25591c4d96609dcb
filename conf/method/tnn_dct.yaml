# TNN with the cosine transform, which needs presets of its own.
name: tnn
transform: dct
