"""Text for a terminal."""


def printable(text: str) -> str:
    """A name may come from another network, and must not steer the terminal or fake a row."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
