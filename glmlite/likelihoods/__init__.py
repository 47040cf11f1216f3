"""Links, families and likelihoods: the value, score and information of a block of rows."""
