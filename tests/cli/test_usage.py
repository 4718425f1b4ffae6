"""What the command line says about its own use."""

import pytest

import gridca


@pytest.mark.parametrize(
    "words", ["run mis --sizes 4", "run", "classify mis extra", "tiles -k x", "devices -n 3"]
)
def test_a_usage_error_points_to_its_own_commands_help(cli, words):
    done = cli(words)
    assert done.status == 2
    assert f"see `gridca {words.split()[0]} --help`" in done.err


def test_every_form_of_name_is_listed(cli):
    data = cli("problems --json").json
    text = cli("problems").out
    names = [entry["name"] for entry in data["problems"] + data["other_forms"]]
    assert all(name in text for name in names)
    assert "PATH.toml" in names
    problems = [gridca.load_problem(name) for name in names if "PATH" not in name]
    assert any(problem.name.startswith("turing:") for problem in problems)
