"""The benchmark, and the textbook form that it measures against."""
