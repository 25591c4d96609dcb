"""From a command line or a target to typed configs, one a run."""
