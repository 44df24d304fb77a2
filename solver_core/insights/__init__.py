"""Figures that explain a plan, worked out from its published numbers alone."""
