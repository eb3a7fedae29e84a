"""Sites, series, statistics and units, and the readers that make them from files."""
