"""A user's own code: load it, hash it so that a change makes its runs due again, and show where it failed.

Code that is named by its file is hashed by its source files (`sources.py`). An object from a script or notebook has no
file to trust, so it is hashed as it is in memory (`fingerprint.py`). Both hashes are part of stored records' keys.
"""
