"""Many simulated data sets: studies and resampling."""
