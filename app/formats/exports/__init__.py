"""A plan in the formats of exchanges, system operators and spreadsheets."""

from app.formats.exports.schema import ExportedFile, ExportOptions

__all__ = ["ExportOptions", "ExportedFile"]
