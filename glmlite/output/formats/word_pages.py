"""Following a Word document down its pages, to keep figures from leaving them half empty.

Word decides the breaks. This is an estimate of them, and a wrong one costs only white space.
"""

from dataclasses import dataclass

TEXT_HEIGHT = 698  # in points, as are all the sizes here

# A figure that misses the page shrinks, to no less than this share of its own size, so that its
# type stays legible. Failing that, it waits if it would leave this much of the page empty.
_LEAST_SCALE, _WORST_GAP = 0.72, 0.2 * TEXT_HEIGHT
_SPARE = 24  # for the error of the estimate


@dataclass
class Pages:
    """How much of the page is `used`, and the height of what is `held` to go with the next line."""

    used: float = 0
    held: float = 0

    def add(self, height: float, keep: bool = False) -> None:
        """A line or a row, which may `keep` with the next."""
        self.held += height
        if not keep:
            self.used = self.held + self.used * (self.used + self.held <= TEXT_HEIGHT)
            self.held = 0

    def turn(self) -> None:
        self.used = 0

    @property
    def room(self) -> float:
        return TEXT_HEIGHT - self.used - self.held - _SPARE

    @property
    def is_nearly_full(self) -> bool:
        return self.room + _SPARE < _WORST_GAP

    def scale_for(self, height: float, caption: float, scale: float) -> float | None:
        """The greatest scale, up to this one, at which a figure goes on this page, if any does."""
        fitting = (self.room - caption) / height
        return min(scale, fitting) if fitting >= min(scale, _LEAST_SCALE) else None
