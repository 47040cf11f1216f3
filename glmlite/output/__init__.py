"""`Table`, `Report` and their formats. No statistics."""
