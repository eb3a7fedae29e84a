"""The stochastic layer: annual extremes, laws, fitting and intervals."""
