"""Studies: one request solved under varied settings."""
