"""CSV that is safe to open in a spreadsheet."""


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name or a comment as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
