"""Formula-driven regression for epidemiologists.

>>> import glmlite as gl
>>> fit = gl.glm("low ~ age + lwt + C(race) + smoke", birthwt)
>>> tables = fit.summary()
"""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported when it is first used, so that a
# script that only fits does not load the readers, the figures and the analyses.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
