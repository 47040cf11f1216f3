"""What every layer shares: errors, limits, array types and safe file writing."""
