"""Making a small table take the paths of a large one."""


def shrink(monkeypatch, size):
    """Read `size` bytes at a time, sample one row, and keep no table in memory."""
    from sparserec._io.arrow import csv, files, typed
    from sparserec.tables._diff import local, spools

    monkeypatch.setattr(files, "BLOCK_BYTES", size)
    monkeypatch.setattr(csv, "_BYTES_A_COLUMN", 1)
    monkeypatch.setattr(typed, "MOST_ROWS", max(1, size // 16))
    monkeypatch.setattr(local, "_SAMPLE_CELLS", 1)
    monkeypatch.setattr(local, "_LEAST_SAMPLE_ROWS", 1)
    monkeypatch.setattr(local, "_KEPT_BYTES", 0)
    monkeypatch.setattr(spools, "_AT_ONCE", max(1, size // 8))
    monkeypatch.setattr(spools, "_RUN", max(1, size // 8))
