"""Each kind of file, to a grid of cells under headings. Only `inputs.tables` uses these."""
