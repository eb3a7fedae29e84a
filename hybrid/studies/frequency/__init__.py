"""`frequency`: design flows at a gauge, from its own record."""
