"""One run: find its method, check it, give it a key, solve it and score it."""
