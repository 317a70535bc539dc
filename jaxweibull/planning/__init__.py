"""Choosing a censoring scheme."""
