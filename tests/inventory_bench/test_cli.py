import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import exact
from inventory_bench.cli import COMMANDS, main
from inventory_bench.terminal import print_table, write_csv
from inventory_env.test_beds import ENTRIES


def run(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    result = run(name, "--help")
    assert (result.exit_code, name in result.stdout) == (0, True)


def test_help_is_shown_on_a_console_that_lacks_its_signs():
    result = CliRunner("cp1251").invoke(main, ["--help"], catch_exceptions=False)
    assert (result.exit_code, "problems x agents" in result.stdout) == (0, True)


def test_solve_prints_the_optimum_and_saves_it(tmp_path):
    assert "40.907392" in run("solve", "ohno-2", "-o", tmp_path / "best.zip").stdout
    assert exact.Solution.load(tmp_path / "best.zip").policy([0, 0]).tolist() == [6, 6]
    document = json.loads(run("solve", "ohno-2", "--discount", 0.95, "--json").stdout)
    assert document["cost"] == pytest.approx(850.821975, abs=1e-6)
    assert document["policy"][0] == {"state": [0, 0], "order": [6, 6]}


def test_solve_shows_the_order_for_a_stock_in_a_regime():
    arguments = "solve", "importer-2", "--stock", "3,1", "--regime"
    document = json.loads(run(*arguments, "1", "--json").stdout)
    order = exact.mpim("importer-2").policy([3, 1, 0, 0, 1]).tolist()
    assert document["policy"][0] == {"state": [3, 1, 0, 0, 1], "order": order}
    assert document["order_names"][2] == "lamps express"
    header, _, first = run(*arguments, "boom").stdout.split("chairs)")[1].strip().splitlines()[:3]
    assert header.split() == ["regime", "stock", "on", "order", "order", "express"]
    assert first.split()[:3] == ["boom", "3", "1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "ohno2"], "Did you mean 'ohno-2'"),
        (["solve", "ata-50-poisson-k50"], "states. Solving it exactly needs"),
        (["solve", "ohno-2", "--discount", "1.5"], "discount must be less than 1"),
        (["solve", "ohno-2", "--max-iterations", "2"], "Warning: MPIM did not converge"),
        (["solve", "ohno-2", "--regime", "boom"], "has no regimes"),
        (["slove"], "Did you mean 'solve'"),
        (["list", "nothing"], "no catalog name matches"),
    ],
)
def test_a_failure_has_a_message_and_a_nonzero_status(arguments, message):
    result = run(*arguments)
    assert result.exit_code != 0
    assert message in result.stderr


def test_solve_does_not_overwrite_its_problem(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text(text := 'shortage = "backlog"\n[[items]]\ndemand = { pmf = [0, 1] }\n')
    assert "would overwrite" in run("solve", path, "-o", path).stderr
    assert path.read_text() == text


def test_list_marks_what_is_published():
    records = {record["name"]: record for record in json.loads(run("list", "--json").stdout)}
    assert len(records) == 305
    assert (records["ohno-2"]["published"], records["scale-4"]["published"]) == (True, False)
    assert "Zipkin (2008)" in run("list", "zipkin").stdout


def test_verify_fails_on_a_wrong_record(monkeypatch):
    result = run("verify", "ohno", "ata-2", "scale-12")
    assert (result.exit_code, "16 agree, 0 differ" in result.stdout) == (0, True)
    monkeypatch.setitem(ENTRIES, "ohno-2", replace(ENTRIES["ohno-2"], best_known=40.9074))
    result = run("verify", "ohno-2")
    assert (result.exit_code, "DIFFERS" in result.stdout) == (1, True)


def test_users_text_stays_text(tmp_path, capsys):
    print_table(["name"], [["[bold]\x1b[2J"]])
    assert r"[bold]\x1b[2J" in capsys.readouterr().out
    write_csv(tmp_path / "out.csv", ["=a"], [["@b", -1]])
    assert (tmp_path / "out.csv").read_text().split() == ["'=a", "'@b,-1"]
