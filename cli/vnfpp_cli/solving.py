"""`solve` and `resume`."""

import gc
import shlex
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InfeasibleError, InputError, counted
from vnfpp_igraph.search import settings as choices
from vnfpp_igraph.search.settings import Settings, seed_or_fresh

from .growing import appraisal
from .loading import holds_services, load_inputs, load_problem, load_topology, services_file
from .options import (
    choice_option,
    count_option,
    json_option,
    load_option,
    problem_options,
    seed_option,
    stacked,
)
from .output import INTERRUPTED, blaming, progress_bar, show, show_json, tell
from .precompiling import compiling_aside
from .replanning import check_replanning, replanned, replanning_json, replanning_options

if TYPE_CHECKING:
    from vnfpp_igraph.runs.run_folder import RunFolder
    from vnfpp_igraph.search.front.result import Result
    from vnfpp_igraph.search.runner import Search


_running_options = stacked(
    click.option(
        "--time-limit",
        metavar="SECONDS",
        help="Stop early after searching this long, such as 30 or 5min.",
    ),
    click.option(
        "--stall",
        type=int,
        metavar="N",
        help="Stop early when N evaluations add under 0.1% to the hypervolume.",
    ),
    click.option("--workers", type=int, metavar="N", help="Threads.  [default: one per core]"),
    json_option,
)


@click.command()
@click.argument("topology")
@click.argument("services", required=False)
@click.option("--out", required=True, metavar="RUN", help="The folder to write.")
@click.option(
    "--overwrite", is_flag=True, help="Replace an earlier run, once this one has a front."
)
@load_option
@replanning_options
@choice_option("--algorithm", choices.ALGORITHMS, "The evolutionary algorithm.")
@choice_option(
    "--encoding",
    choices.ENCODINGS,
    "The genotype: a fixed- or variable-length string, or a baseline.",
)
@choice_option("--strategy", choices.STRATEGIES, "How a server with room is found.")
@choice_option("--search", choices.SEARCHES, "Our operators, or only the paper's.")
@click.option(
    "--evaluations",
    type=int,
    metavar="N",
    help="Placements to score.  [default: 10000, or fewer on a large network with no limits]",
)
@count_option("--population", choices.DEFAULT_POPULATION, "Placements in a generation.")
@seed_option
@_running_options
@problem_options
def solve(
    topology: str,
    services: str | None,
    out: str,
    overwrite: bool,
    load: float | None,
    running: str | None,
    max_moves: int | None,
    drain: tuple[str, ...],
    evaluations: int | None,
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the trade-off between latency, loss and energy or cost.

    SERVICES is a CSV, .xlsx, JSON or YAML file, or a run. Without it, they come from TOPOLOGY if
    that is a workbook with services (or, with --from, a run). Otherwise a random workload is drawn
    and saved as RUN/services.json. Energy is the mean power drawn.

    With --from, start from the placement that runs today and move few of its VNFs.
    """
    started = time.perf_counter()
    if services is not None and load is not None:
        raise click.UsageError("--load sizes a random workload; leave out either it or SERVICES.")
    check_replanning(running, max_moves, out)
    options["seed"] = seed_or_fresh(options["seed"])
    options["evaluations"] = choices.DEFAULT_EVALUATIONS if evaluations is None else evaluations
    settings = Settings(**{name: options.pop(name) for name in Settings.__dataclass_fields__})

    from vnfpp_igraph.formats.contents import is_workbook_with_services
    from vnfpp_igraph.problem.pool_advice import pool_advice
    from vnfpp_igraph.problem.workload import DEFAULT_LOAD, random_services
    from vnfpp_igraph.runs.folder_lock import sole_writer
    from vnfpp_igraph.runs.replacement import begin
    from vnfpp_igraph.runs.run_folder import RunFolder
    from vnfpp_igraph.search.runner import Search
    from vnfpp_igraph.search.solver import with_default_evaluations

    folder = RunFolder(out)
    folder.check_free(overwrite)
    if services is None and load is None and is_workbook_with_services(topology):
        services = topology
    if services is None and running is not None:
        if load is not None or not holds_services(topology):
            raise click.UsageError("--from needs SERVICES, the services that are to run.")
        services = topology
        tell(f"Note: {topology}: Took its services.")
    services = services and services_file(services)
    with _seldom_collecting():
        if services is None:
            graph = load_topology(topology, options)
            workload = random_services(graph, load or DEFAULT_LOAD, seed=settings.seed)
            drawn = counted(len(workload), "random service")
            tell(f"Note: Drew {drawn}, for a load of {load or DEFAULT_LOAD}.")
        else:
            graph, workload = load_inputs(topology, services, options)
        problem = load_problem(topology, graph, options, workload, services)
        problem = replanned(problem, running, max_moves, drain)
        with blaming(services):
            if evaluations is None:
                settings = with_default_evaluations(settings, problem)
            may_pool = services and settings.search != "paper"
            advice = pool_advice(problem, workload) if may_pool else None
        with _also_saying(advice), blaming(services), compiling_aside(settings, workers):
            search = Search(problem, settings, workers, started)
    with _also_saying(advice), sole_writer(folder.path):
        folder.check_free(overwrite)
        with _interruptible(search):
            begin(folder, graph, workload, search)
            _run(search, folder, as_json)
    if advice:
        tell(f"Note: {advice}")


@click.command()
@click.argument("run")
@click.option("--evaluations", type=int, metavar="N", help="A new total, to extend the run.")
@_running_options
def resume(
    run: str,
    evaluations: int | None,
    time_limit: str | None,
    stall: int | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Carry on an interrupted run, or extend a finished one.

    Giving any of --evaluations, --time-limit and --stall lifts the run's earlier time limit and
    stall. A time limit counts the search so far.
    """
    from vnfpp_igraph import __version__
    from vnfpp_igraph.runs.folder_lock import sole_writer
    from vnfpp_igraph.runs.run_folder import FRONT, RESULT, RunFolder
    from vnfpp_igraph.search.runner import Search

    original = RunFolder(run)
    original.read_manifest()
    with sole_writer(original.path):
        folder = original.replacement if original.has_replacement() else original
        if folder is not original:
            tell(f"Note: Carrying on the unfinished run that is to replace the one in {run}.")
        manifest, graph = folder.read_manifest(), folder.read_graph()
        settings = manifest["settings"]
        if (evaluations, time_limit, stall) != (None, None, None):
            total = settings.evaluations if evaluations is None else evaluations
            settings = replace(settings, evaluations=total, time_limit=time_limit, stall=stall)
        is_whole = all((folder.path / name).exists() for name in (RESULT, FRONT))
        is_done = manifest["finished"] and is_whole and folder is original
        if is_done and settings == manifest["settings"]:
            tell("Note: The run has finished. To extend it, give a larger --evaluations.")
            _show_result(folder.read_result(graph), folder, as_json)
            return
        snapshot = folder.read_checkpoint()
        made = snapshot.progress.evaluations if snapshot else 0
        if evaluations is not None and is_whole:
            # The front includes a last, partial generation, which the checkpoint does not.
            made = max(made, folder.read_result(graph).evaluations)
        if made > settings.evaluations:
            raise InputError(
                f"{run} has already made {made:,} evaluations; "
                "--evaluations is the new total, so give more than that."
            )
        if manifest["version"] != __version__:
            tell(f"Note: Release {manifest['version']} began this run, and might end it otherwise.")
        search = Search(folder.read_problem(graph), settings, workers)
        search.preferences = manifest["preferences"]
        if snapshot:
            search.restore(snapshot)
        with _interruptible(search):
            folder.write_manifest(search, finished=False)
            _run(search, original, as_json)


@contextmanager
def _also_saying(advice: str | None) -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        if advice:
            raise InfeasibleError(f"{error}\n{advice}") from error
        raise


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Setting up makes millions of objects that all stay, so looking for garbage is waste."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _interruptible(search: "Search") -> Iterator[None]:
    """Let the first Ctrl-C end the search in good order, and a second one at once."""

    def interrupt(*_: Any) -> None:
        search.is_interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    earlier = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _run(search: "Search", folder: "RunFolder", as_json: bool) -> None:
    from vnfpp_igraph.runs.replacement import carry_out

    try:
        with progress_bar("Searching", search.settings.evaluations, lambda: search.spent):
            result = carry_out(search, folder)
        _show_result(result, folder, as_json)
    except InfeasibleError as error:
        if not search.is_interrupted:
            raise
        tell(str(error))
    if search.is_interrupted:
        tell(f"Interrupted. Carry on with: vnfpp resume {shlex.quote(str(folder.path))}")
        raise click.exceptions.Exit(INTERRUPTED)


def _show_result(result: "Result", folder: "RunFolder", as_json: bool) -> None:
    bill, (lines, appraised) = result._bill(result.knee_id()), appraisal(result)
    if not as_json:
        run = shlex.quote(str(folder.path))
        show(repr(result))
        if result.running and any(each.rule == "drain" for each in result.running.violations):
            show("These moves are besides the VNFs that leave drained servers.")
        if lines:
            show("\n".join(["", "The recommended placement:", *lines]))
        if bill:
            show(f"\n{bill}")
        show(f"\nThe whole front is in {folder.path / 'front.csv'}. Next:\n  vnfpp report {run}")
        show(f"  vnfpp export {run} -o placement.csv    # the recommended; or --solution ID")
        show(f"  vnfpp export {run} --format kubernetes -o vnfs.yaml")
        return

    def point(row: int) -> dict[str, Any]:
        moves = {} if result.moves is None else {"moves": int(result.moves[row])}
        return {"id": row, **result._figures_of(row), **moves}

    show_json(
        {
            "evaluations": result.evaluations,
            "solutions": len(result),
            "seed": result.seed,
            "setup_seconds": result.setup_seconds,
            "search_seconds": result.search_seconds,
            "knee": point(result.knee_id()),
            "extremes": {name: point(row) for name, row in result._extremes().items()},
            "bounds": result.bounds._stated(),
            "gap_percent": result._gap_percent(),
            **appraised,
            **({"bill": bill} if bill else {}),
            "unapplied": result.unapplied,
            **replanning_json(result),
        },
        result._problem.units,
    )
