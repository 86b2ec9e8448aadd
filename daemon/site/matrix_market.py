"""A sparse matrix from a Matrix Market file, as finite-element programs export them."""

from pathlib import Path
from typing import Any

MOST_ROWS, MOST_ENTRIES = 500_000, 50_000_000


def read_matrix(path: Path) -> Any:
    """One triangle alone stands for a symmetric matrix. Raises ValueError, naming the file."""
    from scipy import io, sparse  # only a structure with such files needs them

    try:
        with path.open("rb"):
            rows, columns, entries, _, field, _ = io.mminfo(path)
        if field not in ("real", "integer"):
            raise ValueError(f"it holds {field} entries, not real numbers")
        if rows != columns or rows > MOST_ROWS or entries > MOST_ENTRIES:
            raise ValueError(f"it is {rows} × {columns}, not square with at most {MOST_ROWS} rows")
        matrix = sparse.csr_array(io.mmread(path), dtype=float)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None
    except (ValueError, OverflowError, EOFError, RuntimeError) as error:
        raise ValueError(f"{path} is not a usable Matrix Market file: {error}") from None
    above, below = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
    if not (above.count_nonzero() and below.count_nonzero()):
        matrix = matrix + above.T + below.T
    return sparse.csr_array(matrix)
