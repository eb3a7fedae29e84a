"""One module an estimation method, and their leave-one-out comparison."""
