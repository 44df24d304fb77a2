"""Time series from publishers' downloads and from plain tables."""

from app.formats.imports.schema import ImportedPoint, ImportedSeries, ImportOptions

__all__ = ["ImportOptions", "ImportedPoint", "ImportedSeries"]
