"""Requests as people keep them: JSON or YAML."""

from app.formats.documents import load_document

__all__ = ["load_document"]
