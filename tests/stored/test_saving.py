"""`save` leaves the old file or the new one, whole."""

import os
import signal

import pytest

import sparserec as sr
from isolated import posix_only, run

OLD = sr.designs.Prefix(100, 1)
NEW = sr.designs.Prefix(200, 2)

# The system stops the write after 1,000 bytes: with a signal that kills, or else with an error.
SAVE_PAST_A_QUOTA = """
    import resource, signal, sys
    signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    sr.save(sr.designs.Matrix(np.eye(500)), sys.argv[1])
"""


@pytest.fixture
def path(tmp_path):
    sr.save(OLD, tmp_path / "design")
    return tmp_path / "design"


@posix_only
def test_a_kill_in_mid_write_leaves_the_old_file(path):
    assert run(SAVE_PAST_A_QUOTA, path, "SIG_DFL").returncode == -signal.SIGXFSZ
    assert sr.load(path) == OLD


@posix_only
def test_a_full_disk_leaves_the_old_file_and_no_litter(path):
    assert f"File too large: '{path}'" in run(SAVE_PAST_A_QUOTA, path, "SIG_IGN").stderr
    assert sr.load(path) == OLD
    assert list(path.parent.iterdir()) == [path]


@posix_only
def test_links_and_permissions_survive(path):
    path.chmod(0o600)
    (link := path.with_name("link")).symlink_to(path)
    sr.save(NEW, os.fspath(link))
    assert link.is_symlink()
    assert sr.load(path) == NEW
    assert path.stat().st_mode & 0o777 == 0o600


def test_errors_name_the_path_and_the_argument(path):
    with pytest.raises(FileNotFoundError, match=r"missing.design'"):
        sr.save(NEW, path.parent / "missing" / "design")
    with pytest.raises(TypeError, match=r"save\(obj, path\)"):
        sr.save(path, NEW)


def test_a_kind_is_checked(path):
    for kind in (sr.designs.Prefix, sr.designs.Design, sr.designs.Design[int]):
        assert sr.load(path, kind) == OLD
    with pytest.raises(sr.FormatError, match="design: the data holds a Prefix, not a TopKeys"):
        sr.load(path, sr.sketches.TopKeys)
    with pytest.raises(sr.FormatError, match="has no k"):
        sr.from_bytes(sr.designs.Matrix([[1]]).to_bytes(), sr.designs.Design[int])
    with pytest.raises(TypeError, match="kind must be a class"):
        sr.load(path, "Prefix")
