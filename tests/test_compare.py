"""`vnfpp compare`: its figures, and the folder that lets it carry on."""

import csv
import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import norm, ranksums

import vnfpp_igraph as vp
from vnfpp_cli.commands import cli
from vnfpp_igraph.runs.folder_lock import sole_writer
from vnfpp_igraph.search.settings import Settings
from vnfpp_igraph.study.jobs import Run
from vnfpp_igraph.study.summary import holm, rank_sum_p, signed_rank_p, summarise

QUICK = "--evaluations 24 --population 8 --workers 1"
ONE = "--algorithm nsga2 --encoding fls --instances 2"


def compare(folder, options, topologies=("fat-tree:4",), status=0):
    words = [*map(str, topologies), "--out", str(folder), *f"{QUICK} {options}".split()]
    result = CliRunner().invoke(cli, ["compare", *words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows_of(folder):
    with open(folder / "runs.csv", newline="") as file:
        return list(csv.DictReader(file))


def saved(folder):
    return {path.relative_to(folder): path.read_text() for path in folder.glob("runs/*/*.json")}


def fronts(folder):
    return {path: json.loads(text)["front"] for path, text in saved(folder).items()}


def naive_hypervolume(points):
    """Add up the cells of the grid through the points that some point dominates."""
    edges = [np.unique([*column, 1.1]) for column in points.T]
    corners = np.stack(np.meshgrid(*(edge[:-1] for edge in edges)), axis=-1)
    volumes = np.prod(np.meshgrid(*map(np.diff, edges)), axis=0)
    return volumes[(corners[..., None, :] >= points).all(axis=-1).any(axis=-1)].sum() / 1.1**3


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    result = compare(folder, "--instances 5 --json", ["fat-tree:4", "dcell:2"])
    return folder, json.loads(result.stdout)


def test_every_variant_gets_the_same_instances(study):
    rows = rows_of(study[0])
    keys = {(row["topology"], row["algorithm"], row["encoding"], row["instance"]) for row in rows}
    assert len(keys) == len(rows) == study[1]["runs"] == 2 * 3 * 3 * 5
    workloads = {(row["topology"], row["instance"], row["seed"], row["services"]) for row in rows}
    assert len(workloads) == 2 * 5
    assert len({row["seed"] for row in rows}) == 5
    assert {(row["search"], row["evaluations"]) for row in rows} == {("paper", "24")}


def test_a_run_is_what_solve_gives_with_its_seed(study):
    runs = [json.loads(text) for text in saved(study[0]).values()]
    for run in [run for run in runs if (run["topology"], run["instance"]) == ("dcell:2", 3)]:
        services = vp.random_services(vp.dcell(2), seed=run["settings"]["seed"])
        result = vp.solve(vp.dcell(2), services, **run["settings"])
        assert sorted(result.objectives.tolist()) == sorted(run["front"])


def test_hypervolume_uses_energy_per_service_and_the_topologys_extremes(study):
    runs = [json.loads(text) for text in saved(study[0]).values()]
    points = {
        (run["settings"]["algorithm"], run["settings"]["encoding"], str(run["instance"])): (
            np.reshape(run["front"], (-1, 3)) / (1, 1, run["services"])
        )
        for run in runs
        if run["topology"] == "dcell:2"
    }
    everything = np.concatenate(list(points.values()))
    for row in [row for row in rows_of(study[0]) if row["topology"] == "dcell:2"]:
        front = points[row["algorithm"], row["encoding"], row["instance"]]
        scaled = (front - everything.min(axis=0)) / np.ptp(everything, axis=0)
        assert float(row["hypervolume"]) == pytest.approx(naive_hypervolume(scaled))


@pytest.mark.parametrize(
    ("measure", "column", "best"),
    [("hypervolume", "hypervolume", max), ("seconds", "search_seconds", min)],
)
def test_the_summary_follows_from_the_table(study, measure, column, best):
    summary, rows = study[1]["topologies"][1], rows_of(study[0])

    def sample(variant):
        wanted = ("dcell:2", variant["algorithm"], variant["encoding"])
        return [
            float(row[column])
            for row in rows
            if (row["topology"], row["algorithm"], row["encoding"]) == wanted
        ]

    variants, pairs = summary["variants"], summary["pairs"]
    means = [np.mean(sample(variant)) for variant in variants]
    assert [variant[measure]["mean"] for variant in variants] == pytest.approx(means)
    assert [variant[measure]["best"] for variant in variants] == [m == best(means) for m in means]
    assert len(pairs) == 36
    for key, test in (("p", rank_sum_p), ("paired_p", signed_rank_p)):
        raw = [test(sample(pair["first"]), sample(pair["second"])) for pair in pairs]
        assert [pair[f"{measure}_{key}"] for pair in pairs] == pytest.approx(holm(raw))


def test_the_rank_sum_test_corrects_for_ties():
    # Ranks 3, 3, 3, 3 against 3, 6, 7, 8. Five ties take (125 - 5) / 56 from the variance's 9.
    deviation = (4 * 4 / 12 * (9 - 120 / 56)) ** 0.5
    assert rank_sum_p([0, 0, 0, 0], [0, 1, 2, 3]) == pytest.approx(2 * norm.sf(6 / deviation))
    assert rank_sum_p([1, 2, 5], [3, 4, 6]) == pytest.approx(ranksums([1, 2, 5], [3, 4, 6]).pvalue)


def test_the_signed_rank_test_sees_a_steady_difference_and_leaves_out_ties():
    one = np.arange(9.0)
    other = one + np.arange(9) / 100
    assert signed_rank_p(one, other) == pytest.approx(2 / 2**8)
    assert rank_sum_p(one, other) > 0.5


def test_runs_are_paired_by_instance_in_whichever_order_they_finished():
    def run(algorithm, instance, seconds):
        settings = Settings(seed=1, algorithm=algorithm)
        return Run("t", "n", instance, settings, "", 16, 4, 1, 0.0, seconds, np.ones((1, 3)))

    runs = [run("nsga2", n, n) for n in range(8)]
    runs += [run("ibea", n, n + (n + 1) / 100) for n in reversed(range(8))]
    seconds = summarise(runs, {each.key: 0.5 for each in runs}).seconds
    assert list(seconds.signed_rank.values()) == pytest.approx([2 / 2**8])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", [rank_sum_p, signed_rank_p])
def test_variants_that_always_tie_do_not_differ(test):
    assert test([0.0] * 5, [0.0] * 5) == test([0.0], [0.0]) == 1


def test_holm_steps_down_and_never_reorders():
    assert holm([0.04, 0.01, 0.03, 0.6, 0.7]) == pytest.approx([0.12, 0.05, 0.12, 1, 1])
    assert holm([]) == []


def test_the_table_marks_the_best_and_a_significant_difference(tmp_path):
    options = "--algorithm nsga2 --encoding fls,placement-led --instances 12"
    lines = compare(tmp_path, options, ["dcell:3"]).stdout.splitlines()
    routing_led, placement_led = (line.split() for line in lines[2:4])
    assert (routing_led[1], routing_led[4]) == ("fls", "best")
    assert placement_led[4].endswith("*") and placement_led[5] == f"{2 / 2**12:.2g}*"


def test_a_study_grows_and_its_runs_do_not_depend_on_the_others(study, tmp_path):
    compare(tmp_path, "--algorithm moead --encoding vls --instances 1", ["dcell:2"])
    before = saved(tmp_path)
    result = compare(tmp_path, "--algorithm IBEA --algorithm moead --encoding vls --instances 2")
    assert "1 other run" in result.stderr
    result = compare(tmp_path, "--algorithm moead --encoding vls --instances 3", ["dcell:2"])
    assert "1 of the 3 runs are already saved" in result.stderr
    assert saved(tmp_path).items() > before.items()
    assert fronts(tmp_path).items() <= fronts(study[0]).items()
    assert len(rows_of(tmp_path)) == 7


def test_variants_and_topologies_that_are_the_same_run_once(tmp_path):
    options = "--algorithm nsga2 --search guided,paper --instances 1"
    result = compare(tmp_path, options, ["dcell:2", "dcell:2:2"])
    assert "same network" in result.stderr
    assert [(row["encoding"], row["search"]) for row in rows_of(tmp_path)] == [
        ("fls", "guided"),
        ("fls", "paper"),
        ("placement-led", "paper"),
        ("vls", "paper"),
    ]


def test_infeasible_runs_count_as_zero_and_are_reported(tmp_path):
    result = compare(tmp_path, f"{ONE} --load 1 --json", ["fat-tree:8"])
    (variant,) = json.loads(result.stdout)["topologies"][0]["variants"]
    assert (variant["infeasible"], variant["hypervolume"]["mean"]) == (2, 0)
    assert "2 runs found nothing feasible" in result.stderr
    assert {(row["feasible"], row["least_loss"]) for row in rows_of(tmp_path)} == {("False", "")}
    assert "2 of the 2" in compare(tmp_path, f"{ONE} --load 1", ["fat-tree:8"]).stderr


@pytest.mark.parametrize(
    "change", ["--seed 1", "--load 0.5", "--evaluations 32", "--population 6", "--strategy simple"]
)
def test_conflicting_settings_are_refused(study, change):
    flag, value = change.split()
    message = compare(study[0], f"{ONE} {change}", status=2).stderr
    assert f"was run with {flag} " in message
    assert f"(not {value})" in message


def test_a_changed_topology_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph, name, folder = vp.fat_tree(4), "=net.graphml", tmp_path / "study"
    vp.write_topology(graph, name)
    compare(folder, ONE, [name])
    assert rows_of(folder)[0]["topology"] == "'=net.graphml"
    graph.vs[0]["capacity"] = 99
    vp.write_topology(graph, name)
    assert "have changed" in compare(folder, ONE, [name], status=2).stderr


@pytest.mark.parametrize(
    ("pattern", "change", "message"),
    [
        ("study.json", {"format_version": 99}, "Upgrade"),
        ("study.json", {"settings": []}, "is damaged"),
        ("runs/*/*_0.json", {"format_version": 99}, "Upgrade"),
        ("runs/*/*_0.json", {"front": [[1, 2]]}, "Delete it"),
        ("runs/*/*_0.json", {"services": 0}, "Delete it"),
        ("runs/*/*_0.json", {"instance": 1}, "Delete it"),
    ],
)
def test_a_newer_or_damaged_file_is_named(study, tmp_path, pattern, change, message):
    shutil.copytree(study[0], tmp_path, dirs_exist_ok=True)
    path = next(tmp_path.glob(pattern))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    error = compare(tmp_path, ONE, status=2).stderr
    assert str(path) in error
    assert message in error


def test_a_folder_in_use_or_with_other_files_is_refused(tmp_path):
    with sole_writer(tmp_path):
        assert "Another process" in compare(tmp_path, ONE, status=2).stderr
    (tmp_path / "runs.csv").write_text("mine")
    assert "is not a study" in compare(tmp_path, ONE, status=2).stderr
    assert "is a file" in compare(tmp_path / "runs.csv", ONE, status=2).stderr
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "options",
    ["--algorithm nsga2,spea", "--instances 0", "--seed -1", "--population 2", "--workers 0"],
)
def test_bad_options_write_nothing(tmp_path, options):
    assert options.split()[0].lstrip("-") in compare(tmp_path / "out", options, status=2).stderr
    assert not (tmp_path / "out").exists()
