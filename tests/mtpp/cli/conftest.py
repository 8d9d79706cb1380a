import pytest

import mtpp
from mtpp.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command in a folder that holds the paper's example; return status, output and errors."""
    monkeypatch.chdir(tmp_path)
    mtpp.write(mtpp.paper_example().with_fleet(vehicles=1, capacity=None), "example.tpp")

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, words)))
        return stop.value.code, *capsys.readouterr()

    return run
