"""Lee, Cho and Chai: exact Bayes estimates with a known and an unknown shape, and Bayes risks."""
