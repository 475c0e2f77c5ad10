"""An option of the model is declared once, and all else follows from that."""

import click
import pytest

from vnfpp_cli.commands import cli
from vnfpp_igraph.problem import options
from vnfpp_igraph.problem.options import FLAGGED, OPTIONS, ModelKeywords, Option, overridden


def test_type_checkers_know_every_option():
    assert ModelKeywords.__annotations__.keys() == OPTIONS.keys()


@pytest.mark.parametrize("name", ["solve", "evaluate", "simulate", "failures", "plan", "compare"])
def test_every_command_that_scores_takes_every_flag_and_gives_none_by_itself(name):
    command = cli.commands[name]
    context = command.make_context(name, [], click.Context(cli), resilient_parsing=True)
    assert {key: context.params[key] for key in FLAGGED} == dict.fromkeys(FLAGGED)


def test_the_command_line_keeps_replaces_or_switches_off_what_a_run_stored(monkeypatch):
    declared = {"switch": Option(False), "ceiling": Option(None), "kinds": Option(())}
    monkeypatch.setattr(options, "OPTIONS", OPTIONS | declared)
    stored = {"route_by": "delay", "switch": True, "ceiling": 0.8, "kinds": ["rack"]}
    assert overridden(stored, dict.fromkeys(stored)) == stored
    assert overridden(stored, {"kinds": ("link",)}) == stored | {"kinds": ("link",)}
    off = {"route_by": "none", "switch": False, "ceiling": "None", "kinds": ("none",)}
    assert overridden(stored, off) == {"route_by": "none"}
    assert options.format_needed(stored) == 3
    assert options.format_needed({"route_by": "delay"}) == 2
