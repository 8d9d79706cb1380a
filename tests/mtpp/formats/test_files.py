import gzip
import os
import zipfile

import pytest

import mtpp
from mtpp.formats import files
from mtpp.problem.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "case.tpp").touch()
    with pytest.raises(mtpp.InputError, match=r"no such file.* Did you mean 'case.tpp'"):
        mtpp.read(tmp_path / "case.tp")


@pytest.mark.parametrize("option", ["rounding", "encoding", "decimal", "depot"])
def test_a_bad_option_is_named(tmp_path, option):
    mtpp.write(mtpp.paper_example(), tmp_path / "a.tpp")
    with pytest.raises(mtpp.InputError, match=f"{option}.*'hex'"):
        mtpp.read(tmp_path / "a.tpp", **{option: "hex"})


def test_files_past_the_limits_are_refused(tmp_path):
    (tmp_path / "packed.tpp.gz").write_bytes(gzip.compress(b"0" * 10**7) * 500)
    with (tmp_path / "long.tpp").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = MAX_UNPACKED_BYTES + 1
    for path in tmp_path.iterdir():
        with pytest.raises(mtpp.InputError, match="more than the limit"):
            mtpp.read(path)


@pytest.mark.parametrize("name", ["a.tpp.gz", "a.xlsx", "a.json"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_a_cut_off_file_is_refused(tmp_path, name, share):
    mtpp.write(mtpp.paper_example(), path := tmp_path / name)
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(mtpp.InputError, match=f"{name}.*cut off"):
        mtpp.read(path)


@pytest.mark.parametrize("name", ["a.json", "folder"])
def test_a_failed_write_leaves_the_old_files(tmp_path, monkeypatch, name):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    mtpp.write(mtpp.paper_example(), tmp_path / name)
    before = set(tmp_path.rglob("*"))
    monkeypatch.setattr(files.os, "fsync", full_disk)
    with pytest.raises(mtpp.InputError, match="No space left"):
        mtpp.write(mtpp.generate(), tmp_path / name)
    assert mtpp.read(tmp_path / name) == mtpp.paper_example()
    assert set(tmp_path.rglob("*")) == before


def test_a_stale_table_is_neither_mixed_in_nor_deleted(tmp_path):
    mtpp.write(mtpp.generate(), tmp_path)
    with pytest.raises(mtpp.InputError, match=r"locations.csv would be read"):
        mtpp.write(mtpp.paper_example(), tmp_path)
    assert mtpp.read(tmp_path) == mtpp.generate()


def test_an_unknown_extension_lists_the_formats(tmp_path):
    with pytest.raises(mtpp.InputError, match=r"\.tpp, \.json, \.xlsx"):
        mtpp.write(mtpp.paper_example(), tmp_path / "a.csv")
