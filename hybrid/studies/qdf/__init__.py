"""`qdf`: flow-duration-frequency curves, at a gauge or from a reference model."""
