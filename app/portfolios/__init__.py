"""Stored portfolios and their revisions."""
