"""OpenStreetMap's tags, where they are packed into one value."""

from __future__ import annotations

import json
import re
from typing import Any

# No pair starts at an escaped quote. Trying each would take quadratic time.
_PAIR = re.compile(r'(?<!\\)"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')


def unpack_tags(value: Any) -> dict[str, Any]:
    """From a dictionary, JSON, or `"key"=>"value"` pairs, which a Shapefile may have cut short."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return {}
    if isinstance(value, str):
        return dict(_PAIR.findall(value))
    return value if isinstance(value, dict) else {}
