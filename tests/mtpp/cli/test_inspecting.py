import json

import pytest
from table_kit import TEA, folder

import mtpp
from mtpp.cli import main


def inspect(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(["inspect", *map(str, words)])
    assert stop.value.code == 0
    return capsys.readouterr()


def test_inspect_shows_what_served_as_what(tmp_path, capsys):
    folder(tmp_path, TEA | {"offers": "shop;item;price;재고;비고 / A;tea;5;1;맛있음 / B;tea;60;9;"}, "cp949")
    out, errors = inspect(capsys, tmp_path)
    for part in ("2 markets, 1 product, 2 offers", "cp949, semicolons", "stock   <- 재고", "column '비고'"):
        assert part in out
    assert "Warning:" in errors
    report = json.loads(inspect(capsys, tmp_path, "--json", "--ignore", "비고", "--vehicles", 2).out)
    offers = next(table for table in report["tables"] if table["table"] == "offers")
    assert offers["columns"] == {
        "market": ["shop"],
        "product": ["item"],
        "price": ["price"],
        "stock": ["재고"],
    }
    assert (offers["encoding"], offers["rows"], report["counts"]["vehicles"]) == ("cp949", 2, 2)
    assert [item["name"] for item in report["left_out"]] == ["'비고'"] and len(report["warnings"]) == 1


def test_inspect_takes_files_that_are_no_tables(tmp_path, capsys):
    mtpp.write(mtpp.paper_example(), tmp_path / "a.tpp")
    report = json.loads(inspect(capsys, tmp_path / "a.tpp", "--json").out)
    assert (report["counts"]["markets"], report["tables"], report["warnings"]) == (5, [], [])
