"""A user's own code: load it, give it a clean start, note what it depends on, and show where it failed.

Code that is named by its file is known by the files that it was seen to read (`watching.py`). An object from a script
or notebook has no file to trust, so it is hashed as it is in memory (`fingerprint.py`).
"""
