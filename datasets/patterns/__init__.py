"""The mask patterns, one file for each.

A file defines a function of its own name, `pattern(shape, missing_rate, rng)`. It returns booleans that are true where
observed, in the tensor's shape or in one that broadcasts to it.
"""
