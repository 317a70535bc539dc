"""Families and quantities that are given as text, which is parsed and never evaluated as Python."""
