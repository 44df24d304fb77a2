"""Market files turned into series."""
