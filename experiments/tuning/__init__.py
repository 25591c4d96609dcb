"""Choose parameters: `tjlc tune`, and the searches from which the built-in presets come."""
