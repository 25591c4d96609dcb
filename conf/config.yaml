# One run. Any key can be overridden on the command line, or swept with -m. See docs/reference/config.md.
defaults:
  - _self_
  - method: tjlc
  - dataset: demo

dataset:
  name: null         # a named dataset; for a file, its name in the tables (default: the file's name)
  path: null         # a tensor of your own
  key: null          # its variable, where the file holds several
  kind: null         # mri, msi, video, rgb, traffic, lowrank or other: which presets and indices apply
  data_range: null   # the peak for the indices (default: as for `tjlc score`)
  crop: null         # sides of a central crop, such as [64,64,16]
  slices: null       # 1-based slices kept for pictures (default: the middle one)
  missing_value: null  # a value that marks entries whose truth is unknown, as NaN does

missing_rate: 0.95
seed: 0              # of the mask, the noise and any random start
mask:
  pattern: entries   # entries, pixels, stripes, blocks, slices, fibres, clouds, or your own FILE.py:NAME
  axis: null         # the axis along which fibres run, from 0 (default: the last)
  file: null         # a mask of your own, true where observed; replaces pattern and missing_rate
  key: null          # its variable; without a file, one beside the data
noise: 0.0           # standard deviation of Gaussian noise on the observed entries, as a share of data_range
outliers: 0.0        # the share of the observed entries that are replaced by uniform values over the data's range

normalize: null      # map the observed values to 0..1 for the solver (default: for a file, and for traffic data)
precision: single    # or double
approximate: true    # false decomposes every slice in full, in single precision too
threads: null        # default: every core this process may use
trace: false         # record PSNR at each iteration, off the clock
warm_up: false       # call your own method once off the clock, so that its start-up is not counted
keep_estimates: null  # true or false (default: while the folder's estimates stay under 2 GB)
export: null         # mask: write the problem as .mat and solve nothing. result: write the estimate too
out: outputs/run

hydra:
  output_subdir: null
  sweep:
    subdir: ""
