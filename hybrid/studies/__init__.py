"""One module or package a command. Its `study` takes typed options and returns frozen findings, in SI units."""
