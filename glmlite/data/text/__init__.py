"""The bytes of a text file to its rows."""
