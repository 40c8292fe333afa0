"""How a job tells its caller what it is doing."""


class Report:
    """Keeps a job's notes. Subclasses also show them."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def note(self, message: str) -> None:
        """Something that the user should read: a skipped file, a fallback, a summary."""
        self.notes.append(message)

    def progress(self, task: str, done: int, total: int) -> None:
        """`done` of `total` parts of `task` are finished."""
