"""Figures. Each function draws on `ax`, or on a new figure, and returns the Matplotlib `Axes`."""

from glmlite.plot.checks import calibration, influence, roc
from glmlite.plot.curves import curve, dose_response
from glmlite.plot.estimates import forest
from glmlite.plot.event_curves import survival
from glmlite.plot.hazards import proportional_hazards
from glmlite.plot.teaching import likelihood, links

__all__ = [
    "calibration",
    "curve",
    "dose_response",
    "forest",
    "influence",
    "likelihood",
    "links",
    "proportional_hazards",
    "roc",
    "survival",
]
