"""What every layer shares: errors, notes, limits, array types, threads and safe file writing."""
