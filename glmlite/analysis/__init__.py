"""A file for each public analysis, in the folders; and here, what several of them share."""
