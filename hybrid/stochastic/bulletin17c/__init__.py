"""Flood frequency by Bulletin 17C (England et al. 2018)."""
