"""One module a download service. Nothing else in the package opens a connection to one."""
