"""The limits on a user's file. docs/your-data.md states them."""

FILE_BYTES = 300_000_000
UNPACKED_BYTES = 1_000_000_000  # a workbook, unzipped
ROWS = 5_000_000
COLUMNS = 1_000
CELLS = 50_000_000  # rows x columns of a text file
SHEET_CELLS = 20_000_000  # the rectangle round a sheet's filled cells, which calamine allocates whole
SPARSE_SHEET_CELLS = 2_000_000  # the same, when under a tenth of it is filled
HEADER_ROWS = 100  # the header is among this many filled rows
