"""What a fit dropped, assumed or found."""

from dataclasses import dataclass

from glmlite.base.errors import ConvergenceWarning, GlmliteWarning, SeparationWarning


@dataclass(frozen=True)
class Note:
    """A sentence for the user. One with a `warning` class is also issued as that warning.

    Notes are collected, not issued where they arise, so that refits stay quiet.
    """

    text: str
    warning: type[GlmliteWarning] | None = None

    @property
    def concerns_estimates(self) -> bool:
        """Whether every table of the fit's numbers must carry this note."""
        return self.warning in (SeparationWarning, ConvergenceWarning)
