"""The case of a run: its truth, its mask and its noise."""
