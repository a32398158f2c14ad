"""How large an input may be. Each limit lies far above real use, and is checked before the work."""

FILE_BYTES = 2_000_000_000  # also what Arrow's text columns can hold
TOML_BYTES = 2_000_000
COMMENTARY_BYTES = 200_000
XML_BYTES = 20_000_000
UNPACKED_BYTES = 1_000_000_000  # of a workbook
WORKBOOK_CELLS = 50_000_000
PARQUET_CELLS = 1_000_000_000
COLUMNS = 1_000
NESTING = 20
ID_CHARACTERS = 200
SELECT_YEARS = 130
ASSUMPTION_ROWS = 100_000
ASSUMPTION_KEYS = 8
ASSUMPTION_CODES = 2_000  # in one key
ASSUMPTION_CELLS = 5_000_000  # combinations of the keys' bands
SCENARIOS = 200_000
RAGGED_ROWS = 1_000
FUND_DEPTH = 10  # of investment funds that hold each other
POSITIONS = 2_000_000  # after look-through
