"""Files and foreign frames to a clean pandas frame with labels."""
