"""The HSAMI-like runoff model and the interface that any other model follows."""
