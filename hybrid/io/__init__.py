"""Files in and out: one reader a format, tables, and atomic output."""
