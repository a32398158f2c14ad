"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from .. import limits
from ..cells import tidy
from ..files import InputFile
from .grid import Grid, check_width


def read_parquet(file: InputFile) -> Grid:
    try:
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(file.data))
        stated = source.metadata
        check_width(file, stated.num_columns)
        size = sum(stated.row_group(n).total_byte_size for n in range(stated.num_row_groups))
        if (
            stated.num_rows * stated.num_columns > limits.PARQUET_CELLS
            or size > 4 * limits.FILE_BYTES
        ):
            raise file.refuse(
                f"unpacks to over {limits.PARQUET_CELLS:,} cells or {4 * limits.FILE_BYTES:,} bytes"
            )
        table = source.read()
        table.validate(full=True)
        grid = Grid(
            table.column_names, list(map(tidy, table.columns)), np.arange(1, table.num_rows + 1)
        )
    except (pa.ArrowException, OSError, ValueError) as error:
        raise file.refuse(f"is not a readable Parquet file ({error})") from None
    file.reading = "Parquet"
    return grid
