"""One module an estimation method."""
