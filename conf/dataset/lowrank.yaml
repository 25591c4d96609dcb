# A synthetic tensor of known rank. See docs/reference/data.md.
name: lowrank
model: cp  # or tucker, or tubal
shape: [30, 30, 10]
rank: 3
seed: 0  # of the tensor. The run's own `seed` draws the mask
