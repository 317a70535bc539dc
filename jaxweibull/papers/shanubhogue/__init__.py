"""Shanubhogue and Jiheel (2013): pre-test estimators of theta and their exact risks."""
