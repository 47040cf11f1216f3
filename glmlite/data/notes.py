"""What a reader has to tell about the file."""

from dataclasses import dataclass, field

WHOLE_FILE = ""


@dataclass
class Notes:
    """Sentences by column. Doubts are those that also become warnings, if the read succeeds."""

    by_column: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def add(self, sentence: str, column: str = WHOLE_FILE, *, doubt: bool = False) -> None:
        self.by_column.setdefault(column, []).append(sentence)
        if doubt:
            self.doubts.append(sentence)
