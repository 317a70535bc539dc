"""One file with several samples: groups, failure modes and covariates."""
