"""What the method `auto` is made of: its members, their trial on held-back gaps, and the blend's standard error."""
