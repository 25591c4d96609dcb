about: all 209 solves, and every table and figure of the paper
folder: paper
include: [msi, high-missing, video, mri]
