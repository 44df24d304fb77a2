"""One request solved under several settings, and the paper's case study."""
