"""Seasonal peaks over a threshold (Ashkar, El-Jabi and Ouarda 1993)."""
