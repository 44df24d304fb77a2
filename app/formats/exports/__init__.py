"""A plan in the formats of exchanges, system operators and spreadsheets."""

from app.formats.exports.schema import ExportedFile, ExportOptions
from app.formats.exports.writer import export

__all__ = ["ExportOptions", "ExportedFile", "export"]
