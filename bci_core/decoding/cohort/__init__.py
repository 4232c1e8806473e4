"""Starting from other people: their trials, the prior that they give, and its decoder."""
