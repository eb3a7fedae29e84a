"""`estimate`: design flows at ungauged sites."""
