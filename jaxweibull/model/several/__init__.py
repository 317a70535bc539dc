"""Models of several samples: how the free parameters give each row its own family's parameters."""
