"""What the indices share: their type, the comparison that they measure, and scoring with all of them."""
