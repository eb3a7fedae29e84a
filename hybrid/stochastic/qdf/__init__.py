"""Flow-duration-frequency (QdF) curves."""
