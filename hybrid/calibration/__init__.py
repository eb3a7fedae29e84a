"""Objectives, optimisers and donor libraries."""
