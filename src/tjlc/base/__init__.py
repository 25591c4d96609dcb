"""The lowest layer, which all the others may use: errors, arrays, atomic writes, and loading a user's code."""
