"""The estimation methods, what they share, and their leave-one-out comparison."""
