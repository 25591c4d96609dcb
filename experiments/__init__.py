"""Studies. Each subfolder is a layer: store, config, cases, run, launch and report, from the lowest up."""
