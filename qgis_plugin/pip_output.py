"""Reading what pip prints: how far it has come, and why it failed. It needs no QGIS."""

from __future__ import annotations

import re

_LIBRARIES = 47  # about as many as ntdgeo needs, with those that they need
_NO_WHEEL = r"No matching distribution|ResolutionImpossible|requires a different Python"
NO_DOWNLOAD = (
    "The libraries could not be downloaded. Check the connection, and any proxy under "
    "Settings > Options > Network. Without a network, give a folder of wheels under Advanced."
)
_CAUSES = {
    r"No space left|Errno 28|WinError 112|Disk quota": (
        "The disk is full. The environment needs about 1 GB."
    ),
    r"Long Path|WinError 206|File name too long": (
        "A path is too long. Under Advanced, choose a folder with a short path."
    ),
    r"ProxyError|407 Proxy|Tunnel connection failed": (
        "The proxy did not let the download through. Check Settings > Options > Network."
    ),
    r"CERTIFICATE_VERIFY_FAILED|SSLError": (
        "The download's certificate is not trusted, as happens where an office inspects traffic. "
        "Ask for its certificate file, and name that in the variable PIP_CERT."
    ),
    r"ConnectionError|TimeoutError|Connection (broken|aborted|reset)": NO_DOWNLOAD,
    r"Permission denied|Access is denied|WinError (5|32)\b": (
        "A file could not be written. Virus scanners can cause this: try again, or choose "
        "another folder under Advanced."
    ),
}


def without_passwords(line: str) -> str:
    """Logs get pasted into messages."""
    return re.sub(r"://[^/\s]*@", "://", line)


def share_fetched(lines: list[str]) -> float:
    """From 0 to 1. Newer pips fetch all the libraries' descriptions first."""
    wheel = re.compile(r"\s*(Downloading|Using cached|Processing) .*\.whl( \(|$)")
    return min(1, sum(bool(wheel.match(line)) for line in lines) / _LIBRARIES)


def found_nothing(lines: list[str]) -> bool:
    """The first library suits any Python, so a firewall or a login page must have answered."""
    is_unmatched = any("No matching distribution" in line for line in lines)
    return is_unmatched and not any(line.startswith("Collecting") for line in lines)


def lacks_wheels(lines: list[str]) -> bool:
    """pip says the same when it has no network, so ask `known_cause` first."""
    return any(re.search(_NO_WHEEL, line) for line in lines)


def known_cause(lines: list[str]) -> str:
    """The cause of a failure with its remedy, or nothing. A retry that succeeded is no cause."""
    fetched = [n for n, line in enumerate(lines) if line.startswith(("Collecting", "Installing"))]
    said = "\n".join(lines[max(fetched, default=0) :])
    return next((cause for signs, cause in _CAUSES.items() if re.search(signs, said)), "")


def last_words(lines: list[str]) -> str:
    """The last error, or else the last line."""
    errors = [line for line in lines if line.startswith("ERROR")]
    return (errors or [line for line in lines if line] or ["it said nothing"])[-1].strip()
