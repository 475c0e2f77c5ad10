"""The commands. They import the library only when they run, so that help is instant."""

import logging
from typing import Any

import click

from vnfpp_igraph import __version__
from vnfpp_igraph.errors import ConvergenceError, InfeasibleError, VnfppError

from .comparing import compare
from .evaluating import evaluate, simulate
from .exporting import export, report
from .failing import failures
from .growing import headroom
from .inputs import generate, inspect, routes
from .output import BAD_INPUT, INFEASIBLE, INTERRUPTED, NOTES, tell
from .planning import plan
from .solving import resume, solve


class _Commands(click.Group):
    """Turns the library's errors into messages and exit statuses."""

    def invoke(self, context: click.Context) -> Any:
        logger = logging.getLogger("vnfpp_igraph")
        logger.setLevel(logging.INFO)
        logger.addHandler(NOTES)
        try:
            return super().invoke(context)
        except VnfppError as error:
            tell(f"Error: {error}")
            is_infeasible = isinstance(error, InfeasibleError | ConvergenceError)
            context.exit(INFEASIBLE if is_infeasible else BAD_INPUT)
        except MemoryError:
            tell("Error: Out of memory. Use a smaller problem or population, or a larger machine.")
            context.exit(BAD_INPUT)
        except BrokenPipeError:
            raise
        except OSError as error:
            tell(f"Error: {error.filename or 'Output'}: {error.strerror or error}.")
            context.exit(BAD_INPUT)
        except KeyboardInterrupt:
            tell("Interrupted.")
            context.exit(INTERRUPTED)
        finally:
            NOTES.tell_gathered()
            logger.removeHandler(NOTES)

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vnfpp")
def cli() -> None:
    """Place chains of virtual network functions on a network, trading off latency, loss and energy.

    TOPOLOGY is a table of links (CSV, TSV or .xlsx); a GraphML, GML or node-link JSON file; the
    output of kubectl get nodes -o json; a generator such as fat-tree:12, leaf-spine:28 or dcell:4;
    or a run folder, for the network that it was solved on. Energy is the mean power drawn.

    With no files yet, start from: vnfpp generate workbook -o network.xlsx

    Exit status: 0 done, 1 infeasible, 2 bad input, 130 interrupted.
    """


for command in (
    solve,
    resume,
    report,
    export,
    evaluate,
    simulate,
    failures,
    headroom,
    plan,
    inspect,
    routes,
    generate,
    compare,
):
    cli.add_command(command)
