"""Limits on input size. Each is checked before anything of that size is allocated."""

MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 50_000_000
MAX_FILE_BYTES = 500_000_000  # for a workbook, both packed and unpacked
MAX_UNITS = 10**15  # counts are held in float64, which is exact to 2**53
MAX_SCHEME_LENGTH = 1_000_000
MAX_SCHEME_NESTING = 20
