"""Latitudes and longitudes as people type and paste them."""

import re

from hybrid.core.errors import InputError

_NUMBER = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"""(?P<sign>[-+−]?)(?P<degrees>{_NUMBER})
    (?:(?:\s*[°º]\s*|\s+)(?P<minutes>{_NUMBER})
        (?:(?:\s*['′’]\s*|\s+)(?P<seconds>{_NUMBER})\s*(?:["″”]|'')?|\s*['′’])?
    |\s*[°º])?
    \s*(?P<side>[NSEW]?)""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_SIDES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_PAIRS = (r"(.+[NSns])[\s,;]+(.+[EWew])", r"([-+−]?\d+\.\d+°?)[\s,;]+([-+−]?\d+\.\d+°?)")


def degrees(text: str, name: str) -> float:
    """A latitude or a longitude, from -72.5, 72.5 W or 72°30'00"W."""
    if (match := _ANGLE.fullmatch(text.strip())) is None:
        raise InputError(f"Click the map, or type the {name} in decimal degrees, or in degrees, minutes and seconds.")
    texts = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in texts[:-1]) or any(float(part) >= 60 for part in texts[1:]):
        raise InputError("Minutes and seconds are below 60, and only the last number may have decimals.")
    side, (positive, negative) = match["side"].upper(), _SIDES[name]
    if side not in ("", positive, negative) or (side and match["sign"]):
        raise InputError(f"A {name} takes either a sign, or {positive} or {negative}.")
    size = sum(float(part) / 60**place for place, part in enumerate(texts))
    return -size if side == negative or match["sign"] in ("-", "−") else size


def pair(text: str) -> tuple[str, str] | None:
    """The latitude and the longitude, if the text holds both, as when it is copied from another map."""
    matches = (re.fullmatch(pattern, text.strip()) for pattern in _PAIRS)
    return next(((match[1], match[2]) for match in matches if match), None)
