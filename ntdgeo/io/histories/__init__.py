"""Treatment histories and net use as programmes hold them; docs/histories.md has the rules."""

from ntdgeo.io.histories.reading import read_records
from ntdgeo.io.histories.records import Records
from ntdgeo.io.histories.understanding import History, understand

__all__ = ["History", "Records", "read_records", "understand"]
