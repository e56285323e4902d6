"""Variograms and kriging on arrays."""
