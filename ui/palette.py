"""The colours of maps and charts, and how loud their marks are."""

#: For servers. Red and black are kept for marking points.
COLOURS = (
    "#3274b5",
    "#ee8a24",
    "#3d9e4f",
    "#8d5bb8",
    "#1fb0bd",
    "#e072ad",
    "#a9a81f",
    "#96603f",
    "#2d4a8a",
    "#e0b400",
    "#17756b",
    "#a83a78",
)
INK = "#1f2933"
#: Between territories, and for the names of their units.
BORDER = "#52606d"
ALERT = "#d62828"
GOLD = "#ffd23f"
#: For a load below its lower limit, where `ALERT` marks one above its upper limit.
SHORT = "#0b3fd6"


def cross_scale(unserved: int) -> float:
    """A few unserved points must stand out, but hundreds must not drown the plan."""
    return float(min(1.0, max(0.5, (40 / max(unserved, 1)) ** 0.25)))
