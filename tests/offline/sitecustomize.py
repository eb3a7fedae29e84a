"""Run by each Python that a test starts, since conftest.py puts this folder on PYTHONPATH."""

import loopback_only  # noqa: F401
