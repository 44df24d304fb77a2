"""Time series from publishers' downloads and from plain tables.

Every file becomes a table (`sources`), whose rows are narrowed (`selection`), timed (`intervals`)
and read (`values`, `row_units`). What a publisher's files leave unsaid is data in `layouts`.
"""

from app.formats.imports.reader import Coverage, read_coverage, read_series, read_table
from app.formats.imports.schema import ImportedPoint, ImportedSeries, ImportedTable, ImportOptions

__all__ = [
    "Coverage",
    "ImportOptions",
    "ImportedPoint",
    "ImportedSeries",
    "ImportedTable",
    "read_coverage",
    "read_series",
    "read_table",
]
