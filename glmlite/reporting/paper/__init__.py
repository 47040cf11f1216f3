"""The sections of `report`. Their prose has decimal points, which `report` then restyles."""
