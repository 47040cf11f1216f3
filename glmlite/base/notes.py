"""What a fit dropped, assumed or found."""

from dataclasses import dataclass
from typing import Literal

from glmlite.base.errors import GlmliteWarning, warn
from glmlite.base.wording import Message


@dataclass(frozen=True)
class Note:
    """A `code` for programs, and for people a `cause` and a `remedy`, marked as `Message` has it.

    The `scope` says where the note goes. One on the `data` is listed with the fit. One on the
    `method` is also part of a paper's methods. A `caveat` travels with every number of the fit,
    and a `reading` with every coefficient or ratio. Notes are collected, not issued where they
    arise, so that refits stay quiet.
    """

    code: str
    cause: str
    remedy: str = ""
    warning: type[GlmliteWarning] | None = None
    scope: Literal["data", "method", "caveat", "reading"] = "data"

    @property
    def text(self) -> Message:
        """For the analyst. A paper prints the cause alone."""
        return Message(self.cause + f" ⟪{self.remedy}⟫" * bool(self.remedy))

    def issue(self) -> None:
        """Give the note as its warning, if it has one."""
        if self.warning is not None:
            warn(self.text, self.warning)
