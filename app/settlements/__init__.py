"""Settlements: a stored schedule against what really happened."""
