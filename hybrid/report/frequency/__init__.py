"""The report of `frequency`."""
