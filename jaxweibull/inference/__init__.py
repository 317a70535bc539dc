"""Estimators as pure functions of one sample, and the statuses they earn."""
