"""Descriptions of the data."""
