"""`peaks`: seasonal peaks over a threshold, at a gauge or over a region."""
