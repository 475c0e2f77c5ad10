"""Runs the command line in this process."""

import csv
import json
from pathlib import Path

from click.testing import CliRunner

from vnfpp_cli.commands import cli

DATA = Path(__file__).parents[1] / "data"
EXAMPLE = (DATA / "datacentre.graphml", DATA / "services.csv")


def vnfpp(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def vnfpp_json(*arguments, status=0):
    return json.loads(vnfpp(*arguments, "--json", status=status).stdout)


def front_of(run):
    with open(run / "front.csv") as file:
        return list(csv.DictReader(file))
