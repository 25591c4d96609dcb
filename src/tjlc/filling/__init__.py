"""`tjlc.complete`: from a user's object to its observed entries, through the checks and the solve, and back."""
