import hashlib

from ntdgeo.runtime import checksums
from ntdgeo.runtime.run_log import RunLog


def test_a_checksum_is_the_same_whether_it_is_found_ahead_or_not(tmp_path, monkeypatch):
    monkeypatch.setattr(checksums, "_LARGE_FILE_BYTES", 100)
    monkeypatch.setattr(checksums, "_BYTES_AT_ONCE", 7)
    log, contents = RunLog(), {tmp_path / "large": bytes(range(256)), tmp_path / "small": b"few"}
    log.checksums.work_ahead()
    for path, content in contents.items():
        path.write_bytes(content)
        log.input_path(path, "--input")
    for path, content in contents.items():
        assert log.checksums.sha256_of(path.resolve()) == hashlib.sha256(content).hexdigest()
    log.checksums.close()
