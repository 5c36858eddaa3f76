"""Names for columns that must not clash."""

from collections.abc import Container


def beside(name: str, taken: Container[str]) -> str:
    """A name for a parameter's column. One that is named as another column gives way."""
    while name in taken:
        name = f"parameter_{name}"
    return name
