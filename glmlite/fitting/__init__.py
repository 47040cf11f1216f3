"""From rows to a result: methods, ways of sampling, diagnosis, refits and saving."""
