"""Filling the gaps of a frame several times over, by chained equations."""
