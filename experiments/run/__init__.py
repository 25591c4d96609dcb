"""From configs to finished runs: plan them, queue them, execute each."""
