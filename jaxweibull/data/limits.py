"""Limits on input size. Each is checked before anything of that size is allocated."""

MAX_ROWS = 10_000_000
MAX_UNITS = 10**15  # counts are held in float64, which is exact to 2**53
MAX_SCHEME_LENGTH = 1_000_000
MAX_SCHEME_NESTING = 20
