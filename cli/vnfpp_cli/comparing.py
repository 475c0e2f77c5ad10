"""`compare`."""

import math
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.checks import checked_count, worker_count
from vnfpp_igraph.errors import counted
from vnfpp_igraph.network.reading.options import flag as flag_of
from vnfpp_igraph.problem.options import FLAGGED
from vnfpp_igraph.search import settings as choices

from .loading import load_topology, model_keywords
from .options import (
    check_workers,
    choice_option,
    count_option,
    json_option,
    load_option,
    problem_options,
    worker_options,
)
from .output import INTERRUPTED, progress_bar, show, show_json, show_table, tell

if TYPE_CHECKING:
    from vnfpp_igraph.study.design import Variant
    from vnfpp_igraph.study.jobs import Run
    from vnfpp_igraph.study.study import Study
    from vnfpp_igraph.study.study_folder import StudyFolder
    from vnfpp_igraph.study.summary import Comparison, Summary

_MAX_INSTANCES = 10_000


def _several(flag: str, values: tuple[str, ...], default: tuple[str, ...]) -> Any:
    def split(context: click.Context, option: click.Parameter, given: list[str]) -> list[str]:
        choice = click.Choice(values, case_sensitive=False)
        words = [word.strip() for text in given for word in text.split(",")]
        return list(dict.fromkeys(choice.convert(word, option, context) for word in words))

    shown = "all" if default == values else ",".join(default)
    return click.option(
        flag,
        multiple=True,
        default=default,
        callback=split,
        metavar="NAME,...",
        help=f"Any of {', '.join(values)}.  [default: {shown}]",
    )


@click.command()
@click.argument("topologies", metavar="TOPOLOGY...", nargs=-1, required=True)
@click.option("--out", required=True, metavar="DIR", help="The study's folder.")
@_several("--algorithm", choices.ALGORITHMS, choices.ALGORITHMS)
@_several("--encoding", choices.ENCODINGS, choices.ENCODINGS)
@_several("--search", choices.SEARCHES, ("paper",))
@choice_option("--strategy", choices.STRATEGIES, "How a server with room is found.")
@count_option("--instances", 30, "Random workloads on each topology.")
@count_option("--evaluations", choices.DEFAULT_EVALUATIONS, "Placements that each run scores.")
@count_option("--population", choices.DEFAULT_POPULATION, "Placements in a generation.")
@load_option
@count_option("--seed", 0, "Decides every workload and run.")
@worker_options
@json_option
@problem_options
def compare(
    topologies: tuple[str, ...],
    out: str,
    instances: int,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Compare algorithms and encodings on random workloads.

    Each run is saved as it ends. The same command carries on after an interruption, and one with
    more topologies, variants or workloads extends the study.
    """
    check_workers(workers, scheduler)
    workers = worker_count(workers)
    checked_count(instances, "instances", most=_MAX_INSTANCES)

    from vnfpp_igraph.problem.workload import DEFAULT_LOAD
    from vnfpp_igraph.runs.folder_lock import sole_writer
    from vnfpp_igraph.study.design import StudySettings, Topology, distinct_variants
    from vnfpp_igraph.study.study import Study
    from vnfpp_igraph.study.study_folder import TABLE, StudyFolder

    options["load"] = options["load"] or DEFAULT_LOAD
    shared = {
        key: options.pop(key) for key in ("seed", "load", "strategy", "evaluations", "population")
    }
    settings = StudySettings.of(shared | _common_options(topologies, options))
    variants = distinct_variants(*map(options.pop, ("algorithm", "encoding", "search")))
    folder = StudyFolder(out, settings)
    folder.check_usable()
    networks = [
        Topology.of(name, load_topology(name, options), settings.keywords) for name in topologies
    ]
    with sole_writer(folder.path):
        folder.check_usable()
        folder.remove_leftovers()
        study = Study(settings, networks, variants, instances, folder.read_runs())
        _complete(study, folder, workers, scheduler)
    if others := len(study.runs) - len(study.wanted):
        tell(f"Note: {TABLE} and the hypervolume's scale include {counted(others, 'other run')}.")
    if infeasible := sum(not len(study.runs[key].front) for key in study.wanted):
        tell(
            f"Warning: {counted(infeasible, 'run')} found nothing feasible, for a hypervolume of 0."
        )
    if as_json:
        topology_data = [_as_data(summary) for summary in study.summaries()]
        show_json(
            {"runs": len(study.wanted), "infeasible": infeasible, "topologies": topology_data}
        )
    else:
        _show_summaries(study.summaries())
        show(f"Each run has a row in {folder.path / TABLE}.")


def _common_options(topologies: tuple[str, ...], options: dict[str, Any]) -> dict[str, Any]:
    """The options of the model that were given, or that runs among the topologies bring."""
    common: dict[str, Any] = {}
    for topology in topologies:
        for name, value in model_keywords(topology, options).items():
            if name in FLAGGED and common.setdefault(name, value) != value:
                raise click.UsageError(f"The runs differ in {flag_of(name)}; give one for all.")
    return common


def _complete(study: "Study", folder: "StudyFolder", workers: int, scheduler: str | None) -> None:
    from vnfpp_igraph.study.jobs import work_of
    from vnfpp_igraph.workers import run_locally, run_on_cluster

    jobs, total = study.missing_jobs(), len(study.wanted)
    unwanted = len(study.runs) + len(jobs) - total

    def keep(run: "Run") -> None:
        folder.write_run(run)
        study.runs[run.key] = run

    def done() -> int:
        return len(study.runs) - unwanted

    if done():
        tell(f"Note: {done():,} of the {total:,} runs are already saved.")
    try:
        with progress_bar("Comparing", total, done):
            if scheduler and jobs:
                run_on_cluster(work_of(jobs, keep), scheduler)
            else:
                run_locally(work_of(jobs, keep), workers)
    except KeyboardInterrupt:
        tell(f"Interrupted with {done():,} of {total:,} runs saved. The same command carries on.")
        raise click.exceptions.Exit(INTERRUPTED) from None
    finally:
        folder.write_table(study.runs.values())


def _show_summaries(summaries: list["Summary"]) -> None:
    from vnfpp_igraph.study.summary import REFERENCE, SIGNIFICANCE

    def marked(p: float) -> str:
        return "best" if math.isnan(p) else f"{p:.2g}{'*' if p < SIGNIFICANCE else ' '}"

    def cells(comparison: "Comparison", variant: "Variant", digits: int) -> tuple[str, ...]:
        mean = f"{comparison.means[variant]:.{digits}f}"
        return mean, *map(marked, comparison.against_best(variant))

    measures = ("hypervolume", "p", "paired", "seconds", "p", "paired")
    header = ("algorithm", "encoding", "search", *measures, "infeasible")
    for summary in summaries:
        workloads = counted(summary.instances, "workload")
        show(f"{summary.topology}: {summary.servers:,} servers, {workloads}")
        rows = [
            (*name, *cells(summary.hypervolume, name, 4), *cells(summary.seconds, name, 2), count)
            for name, count in summary.infeasible.items()
        ]
        show_table(header, rows, text_columns=3)
        show()
    show(
        f"Means over workloads. Hypervolume is normalised; its reference point is {REFERENCE}.\n"
        "p: Wilcoxon rank-sum test against the best; paired: signed-rank test, by workload.\n"
        f"Both are Holm-corrected; * is below {SIGNIFICANCE}."
    )


def _as_data(summary: "Summary") -> dict[str, Any]:
    measures = {"hypervolume": summary.hypervolume, "seconds": summary.seconds}
    variants = [
        {
            **variant._asdict(),
            "infeasible": infeasible,
            **{
                name: {
                    "mean": measure.means[variant],
                    "best": variant == measure.best,
                    **dict(zip(("p", "paired_p"), measure.against_best(variant), strict=True)),
                }
                for name, measure in measures.items()
            },
        }
        for variant, infeasible in summary.infeasible.items()
    ]
    pairs = [
        {
            "first": pair[0]._asdict(),
            "second": pair[1]._asdict(),
            **{f"{name}_p": measure.rank_sum[pair] for name, measure in measures.items()},
            **{f"{name}_paired_p": each.signed_rank[pair] for name, each in measures.items()},
        }
        for pair in summary.hypervolume.rank_sum
    ]
    facts = {name: getattr(summary, name) for name in ("topology", "servers", "instances")}
    return {**facts, "variants": variants, "pairs": pairs}
