"""Families, objectives, sampling, priors, quantities and losses."""
