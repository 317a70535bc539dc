"""Almetwally, Almongy and Sabry (2019): ML, MPS and Lindley on both objectives, and the GDP data."""
