"""Maximising a likelihood: Newton steps, rank, boundaries, separation and the other methods."""
