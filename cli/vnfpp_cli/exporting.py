"""`export` and `report`, which write what a run found."""

import sys
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError

from .manifests import manifest_options, take_manifest_options
from .output import tell, with_units
from .overwriting import check_replaceable, overwrite_option

if TYPE_CHECKING:
    from vnfpp_igraph import Result

_FORMATS = ("json", "csv", "xlsx", "graphml", "kubernetes")
_SUFFIXES = {name: name for name in _FORMATS[:-1]} | {"yaml": "kubernetes", "yml": "kubernetes"}


@click.command()
@click.argument("run")
@click.option(
    "--solution", metavar="ID|knee", help="An id in front.csv.  [default: knee, the recommended]"
)
@click.option(
    "--expect",
    metavar="FINGERPRINT",
    help="Refuse any placement but this one. The report gives each placement's fingerprint.",
)
@click.option("--max-latency", metavar="X", help="Choose within this budget, such as 5ms.")
@click.option("--max-loss", metavar="X", help="Choose within this budget, such as 0.01 or 1%.")
@click.option("--max-energy", metavar="X", help="Choose within this mean power, such as 3kW.")
@click.option("--max-cost", metavar="X", help="Choose within this yearly cost.")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="[default: the file's suffix, or json]",
)
@click.option("-o", "--output", metavar="FILE", help="[default: standard output]")
@overwrite_option
@manifest_options
def export(
    run: str,
    solution: str | None,
    expect: str | None,
    file_format: str | None,
    output: str | None,
    overwrite: bool,
    **budgets: Any,
) -> None:
    """Write one placement of a run.

    With budgets, it is the recommended placement within them. GraphML shows the placement on the
    network; JSON, CSV and .xlsx can be read back as a PLACEMENT. For Kubernetes (.yaml),
    each VNF is a Deployment on its node.
    """
    from vnfpp_igraph.formats.atomic import encoded, naming_faults_of
    from vnfpp_igraph.formats.fields import share
    from vnfpp_igraph.formats.placement import placement_csv, placement_json, placement_xlsx
    from vnfpp_igraph.formats.text import write_packed_by_name
    from vnfpp_igraph.formats.topologies.graphml_writing import graphml_text
    from vnfpp_igraph.model.objectives import figures_text
    from vnfpp_igraph.runs.run_folder import RunFolder
    from vnfpp_igraph.verify.annotation import annotated

    folder = RunFolder(run)
    if output:
        if output != "-" and not overwrite:
            check_replaceable(output)
        file_format = file_format or _format_of(output)
    shape = take_manifest_options(budgets, file_format)
    if file_format == "xlsx" and output in (None, "-") and sys.stdout.isatty():
        raise click.UsageError("A workbook is no text for a terminal; give -o placement.xlsx.")
    if budgets["max_loss"] is not None:
        budgets["max_loss"] = share(budgets["max_loss"])
    graph = folder.read_graph()
    result = folder.read_result(graph)
    if expect is not None:
        _check_expected(result, expect, solution, budgets)
    number, units = _chosen(result, solution, budgets), result._problem.units
    figures = result._figures_of(number)
    text: str | bytes
    if file_format == "csv":
        text = placement_csv(result[number], result._services)
    elif file_format == "xlsx":
        with naming_faults_of(output or "the workbook"):
            text = placement_xlsx(result[number], result._services)
    elif file_format == "kubernetes":
        from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
        from vnfpp_igraph.network.notes import Notes
        from vnfpp_igraph.problem.pools import with_named_pools

        services = with_named_pools(folder.read_services(), result._problem.options.pool)
        is_replanned = result._problem.replanning.running is not None
        text = manifest_text(result[number], services, graph, Notes(run), shape, is_replanned)
    elif file_format == "graphml":
        text = graphml_text(annotated(graph, result._problem, result[number]))
    else:
        text = placement_json(result[number], with_units({"id": number, **figures}, units))
    if output in (None, "-"):
        click.echo(encoded(text, "the placement") if isinstance(text, str) else text, nl=False)
    else:
        write_packed_by_name(str(output), text)
    tell(f"Solution {number}: {figures_text(figures, units)}.")


def _format_of(output: str) -> str:
    from vnfpp_igraph.formats.text import format_suffix

    file_format = format_suffix(output)[1:] or "json"
    if file_format not in _SUFFIXES:
        raise InputError(
            f"Cannot tell which format {output} should have; end its name with one of "
            f".{', .'.join(_SUFFIXES)}, or give --format."
        )
    return _SUFFIXES[file_format]


def _check_expected(
    result: "Result", expected: str, solution: str | None, budgets: dict[str, Any]
) -> None:
    from vnfpp_igraph.report.fingerprint import fingerprints

    ids = [n for n, each in enumerate(fingerprints(result)) if each == expected.lower()]
    if not ids:
        raise InputError(
            f"No placement of the run has the fingerprint {expected!r}. If it came from a report, "
            "the run has changed since: write the report again, and take the command from that."
        )
    # An id may be one that the run no longer has.
    asked = solution if solution and solution.isdecimal() else _chosen(result, solution, budgets)
    if str(asked) not in map(str, ids):
        raise InputError(
            f"The placement with the fingerprint {expected!r} is solution {ids[0]} of the run as "
            f"it is now. Give --solution {ids[0]} to export it."
        )


def _chosen(result: "Result", solution: str | None, budgets: dict[str, Any]) -> int:
    if solution is None or solution.lower() == "knee":
        return result.knee_id(**budgets)
    if any(budget is not None for budget in budgets.values()):
        raise click.UsageError("Choose either by --solution ID or by budgets, not both.")
    if not solution.isdecimal() or len(solution) > 9 or int(solution) >= len(result):
        raise InputError(
            f"The run has no solution {solution!r}. Give 'knee', or an id in front.csv: "
            f"0 to {len(result) - 1}."
        )
    return int(solution)


@click.command()
@click.argument("run")
def report(run: str) -> None:
    """Write RUN/report.html, a page for exploring the front. It works offline."""
    from vnfpp_igraph.formats.atomic import write_text
    from vnfpp_igraph.report.page import report_html
    from vnfpp_igraph.runs.folder_lock import sole_writer
    from vnfpp_igraph.runs.run_folder import REPORT, RunFolder

    folder = RunFolder(run)
    folder.read_manifest()
    # A search that went on meanwhile would renumber the placements that the page names.
    with sole_writer(folder.path):
        result = folder.read_result(folder.read_graph())
        write_text(folder.path / REPORT, report_html(result, folder.path))
    tell(f"Wrote {folder.path / REPORT}. Open it in a browser.")
