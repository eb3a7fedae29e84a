"""`fetch`: records, weather, outlines and whole regions, from the public services."""
