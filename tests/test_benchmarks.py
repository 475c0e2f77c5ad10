"""The benchmarks reach into private modules, so a move of those can break them unseen."""

import importlib
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

FOLDER = Path(__file__).parent.parent / "benchmarks"
COMMANDS = sorted(path.stem for path in FOLDER.glob("*.py") if "__main__" in path.read_text())


@pytest.mark.parametrize("name", COMMANDS)
def test_a_benchmark_starts_and_is_listed(name):
    main = importlib.import_module(name).main
    assert isinstance(main, click.Command)
    outcome = CliRunner().invoke(main, ["--help"])
    assert outcome.exit_code == 0 and outcome.output.startswith("Usage:")
    assert f"benchmarks/{name}.py" in (FOLDER / "README.md").read_text()
