"""One adapter for each library whose objects can be completed. None imports its library, which its user has done.

An adapter's `unwrap(data, what)` returns an `Unwrapped`, or None if the data is not of its library.
"""
