"""The tables and figures that any records give. Nothing here knows a method or a dataset by name."""
