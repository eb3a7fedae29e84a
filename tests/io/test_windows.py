"""What Windows does to files, simulated: locks, folders that only seem writable, and patterns left to the program."""

import errno
import os

import pytest
from support import yearly

import hybrid
from hybrid.core.compiled_cache import avoid_read_only
from hybrid.io.output import check_writable, write_files

OLD = {"a.csv": b"old a", "b.csv": b"old b", "gone.csv": b"old", "report.html": b"old report"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def lock(monkeypatch, name):
    """A file that is open in Excel can be read, but neither replaced, renamed nor removed."""

    def guarded(function):
        def call(*paths, **keywords):
            if any(os.fspath(path).endswith(name) for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **keywords)

        return call

    for function in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, function, guarded(getattr(os, function)))


@pytest.mark.parametrize("locked", OLD)
def test_one_locked_file_leaves_all_as_they_were(tmp_path, monkeypatch, locked):
    write_files(tmp_path, OLD)
    new = dict.fromkeys(["a.csv", "added.csv", "b.csv", "report.html"], b"new")
    with monkeypatch.context() as patch:
        lock(patch, locked)
        with pytest.raises(hybrid.InputError, match=f"{locked}: Access is denied.*Excel.*No file was changed"):
            write_files(tmp_path, new, stale=["gone.csv"])
    assert contents(tmp_path) == OLD
    write_files(tmp_path, new, stale=["gone.csv"])
    assert contents(tmp_path) == new


def test_a_result_is_saved_whole_or_not_at_all(tmp_path, monkeypatch):
    hybrid.inspect(yearly([1, 2, 3]), out=tmp_path)
    before = contents(tmp_path)
    lock(monkeypatch, "report.html")
    with pytest.raises(hybrid.InputError, match=r"report\.html"):
        hybrid.inspect(yearly([4, 5, 6]), out=tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    tried = []

    def denied(path, *arguments, **keywords):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(hybrid.InputError, match=r"Cannot write in .*Permission denied"):
        patch.setattr(os, "open", denied)
        check_writable(tmp_path / "out")


def test_compiled_code_goes_to_the_users_folder_only_if_the_packages_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"LOCALAPPDATA": str(tmp_path)})
    avoid_read_only(tmp_path)
    assert (list(os.environ), contents(tmp_path)) == (["LOCALAPPDATA"], {})
    avoid_read_only(tmp_path / "closed")
    assert os.environ["NUMBA_CACHE_DIR"].startswith(str(tmp_path))


@pytest.mark.parametrize("pattern", ["{}/données [1]/20*.csv", "'{}/données [1]/*.csv'", "{}/donn*/200?.csv"])
def test_a_pattern_is_expanded_although_windows_forbids_its_name(write, tmp_path, monkeypatch, pattern):
    for year in (2001, 2002):
        write(f"date,flow_m3s\n{year}-01-01,1\n{year}-01-02,2\n", f"données [1]/{year}.csv")
    write(b"\0", "données [1]/~$2001.csv")
    real_stat = os.stat

    def stat(path, *arguments, **keywords):
        if not isinstance(path, int) and any(sign in os.fspath(path) for sign in "*?"):
            raise OSError(errno.EINVAL, "The filename, directory name, or volume label syntax is incorrect")
        return real_stat(path, *arguments, **keywords)

    monkeypatch.setattr(os, "stat", stat)
    assert hybrid.inspect(pattern.format(tmp_path)).tables["series"]["n_valid"][0] == 4
