"""Tables that may have titles, comments, a header and a footer."""

from emopt._external.table.cells import from_table
from emopt._external.table.dialect import SEPARATORS

__all__ = ["SEPARATORS", "from_table"]
