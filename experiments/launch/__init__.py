"""Launch the runs of a study: one loop hands them to this process, to workers or to Slurm."""
