"""The report of `estimate`."""
