"""One data set: fits, posteriors and their comparison."""
