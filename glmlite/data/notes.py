"""What a reader has to tell about the file."""

from dataclasses import dataclass, field

from glmlite.base.wording import Message

WHOLE_FILE = ""


@dataclass
class Notes:
    """Sentences by column. Each is also among the `doubts`, which become warnings if the read
    succeeds, or the `remarks`. `labels` are the variable labels, by column."""

    by_column: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    other_header: str = ""  # advice for any error, if the names may be in another row

    def add(
        self, sentence: str, column: str = WHOLE_FILE, *, doubt: bool = False, evidence: str = ""
    ) -> None:
        """Notes go into reports and saved models, so cells that may identify a person are given
        as `evidence`, which only a warning shows."""
        self.by_column.setdefault(column, []).append(Message(sentence))
        (self.doubts if doubt else self.remarks).append(f"{sentence} {evidence}".rstrip())

    def extend(self, other: "Notes") -> None:
        for column, sentences in other.by_column.items():
            self.by_column.setdefault(column, []).extend(sentences)
        self.doubts += other.doubts
        self.remarks += other.remarks
