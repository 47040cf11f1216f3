"""Figures. Each function draws on `ax`, or on a new figure, and returns the Matplotlib `Axes`."""

from glmlite.plot.caterpillar import random_effects
from glmlite.plot.checks import calibration, influence, net_benefit, roc
from glmlite.plot.curves import curve, dose_response
from glmlite.plot.estimates import forest
from glmlite.plot.event_curves import survival
from glmlite.plot.hazards import proportional_hazards
from glmlite.plot.teaching import likelihood, links
from glmlite.plot.trace import trace
from glmlite.plot.weights import balance, overlap

__all__ = [
    "balance",
    "calibration",
    "curve",
    "dose_response",
    "forest",
    "influence",
    "likelihood",
    "links",
    "net_benefit",
    "overlap",
    "proportional_hazards",
    "random_effects",
    "roc",
    "survival",
    "trace",
]
