"""What the user is told about how their files were read."""


class Notes:
    def __init__(self) -> None:
        self.texts: list[str] = []
        self.warnings: list[str] = []

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)

    def warn(self, text: str) -> None:
        """A note that may point at a mistake."""
        if text not in self.texts:
            self.texts.append(text)
            self.warnings.append(text)


def quoted(text: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")
