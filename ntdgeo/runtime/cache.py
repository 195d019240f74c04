"""The user's cache folder, where results that are slow to make are kept by their settings."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import platformdirs


def cache_folder() -> Path:
    """NTDGEO_CACHE_DIR, or the system's usual place."""
    return Path(os.environ.get("NTDGEO_CACHE_DIR") or platformdirs.user_cache_path("ntdgeo", False))


def fingerprint(*buffers: bytes) -> str:
    """Stands for large values among the settings."""
    return hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in buffers)).hexdigest()


def cache_path(kind: str, settings: Mapping[str, Any]) -> Path:
    """A name in the cache folder that only these JSON settings give."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return cache_folder() / f"{kind}-{digest[:24]}"
