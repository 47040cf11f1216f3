"""Untyped cells, from a text file or a sheet, to a table of typed columns."""
