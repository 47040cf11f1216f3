"""The frozen estimate and what follows from it. Numbers only."""
