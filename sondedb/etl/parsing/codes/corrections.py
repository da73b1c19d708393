"""The marks of a corrected report or bulletin."""


def correction_number(letter: str | None) -> int:
    """From the last letter of CCx: 1 for CCA, 2 for CCB. COR has no letter, and counts as CCA."""
    return ord(letter or "A") - ord("A") + 1
