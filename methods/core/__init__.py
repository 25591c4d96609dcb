"""What a method is, and the machinery that the methods share."""
