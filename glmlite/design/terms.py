"""Finding a term by the name that a user gives it."""

from glmlite.base.errors import ModelError, listing, suggestion
from glmlite.design.info import DesignInfo, Term


def squeezed(text: object) -> str:
    """A name without what may differ between two spellings of it."""
    return "".join(str(text).replace("`", "").replace('"', "'").replace("^", "**").split())


def find_term(info: DesignInfo, name: object, option: str) -> Term:
    """The term with this name, written with or without `C()` and in any order of its variables."""
    wanted = squeezed(name)
    for spell in (lambda e: e.text, lambda e: e.column, lambda e: ",".join(e.columns)):
        matches = [
            term
            for term in info.effects
            if (parts := [squeezed(spell(info.variables[v].expression)) for v in term.variables])
            and (wanted == ":".join(parts) or sorted(wanted.split(":")) == sorted(parts))
        ]
        if len(matches) == 1:
            return matches[0]
    known = [term.name for term in info.effects]
    raise ModelError(
        f"{option} names {listing([name])}, which is not a term of the model. "
        f"{suggestion(name, known)}"
    )
