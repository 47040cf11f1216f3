"""Tables and reports as plain data, built from the numbers of `inference`."""
