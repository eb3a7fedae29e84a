"""Sites, series, statistics, units and errors: the types that every layer shares."""
