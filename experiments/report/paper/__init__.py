"""The paper's own tables and figures, and the studies round it: one client of the frame of runs."""
