"""Telling a station's elevation from the codes that files write for an unknown one."""

_LOWEST_M = -500
_HIGHEST_M = 9000


def is_elevation(metres: float) -> bool:
    """Whether any land lies at this height. NaN is none, nor are codes such as -999.9 and 9999."""
    return _LOWEST_M < metres < _HIGHEST_M
