"""Every option, once. The Python signatures, the command line and the scenario files are all made from these classes.

Nothing heavy may be imported here, so that `hybrid --help` answers at once.
"""
