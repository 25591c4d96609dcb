"""What the gaps and the data are like, and how to judge a fill without the truth."""
