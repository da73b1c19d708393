"""METAR's words for the sky, as the fields of a cloud report."""

import math
from collections.abc import Sequence
from typing import Any

_OKTAS = {"FEW": (1, 2), "SCT": (3, 4), "BKN": (5, 7), "OVC": (8, 8)}
_NO_SIGNIFICANT_CLOUD = ("CAVOK", "NSC", "NCD", "CLR")
WORDS = (*_OKTAS, *_NO_SIGNIFICANT_CLOUD, "SKC", "VV")


def sky_fields(groups: Sequence[tuple[str, float]]) -> dict[str, Any]:
    """From each group's word and its height in metres (NaN if it has none), lowest first."""
    words = [word for word, _ in groups]
    layers = [(*_OKTAS[word], base) for word, base in groups if word in _OKTAS]
    if "VV" in words:
        return {"sky": "obscured"}
    if layers:
        # METAR amounts accumulate upward, so the largest is the total cover.
        least, most, bases = zip(*layers, strict=True)
        return {
            "sky": "reported",
            "cover_min_oktas": max(least),
            "cover_max_oktas": max(most),
            "base_m": min((base for base in bases if not math.isnan(base)), default=None),
            "layer_min_oktas": least,
            "layer_max_oktas": most,
            "layer_base_m": bases,
        }
    if "SKC" in words:
        return {"sky": "reported", "cover_min_oktas": 0, "cover_max_oktas": 0}
    return {"sky": next((word.lower() for word in _NO_SIGNIFICANT_CLOUD if word in words), "missing")}
