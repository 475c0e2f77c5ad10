"""The report, in headless Chromium."""

import json
import os
import re
import shlex
import shutil
from collections import Counter
from dataclasses import replace
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import igraph
import numpy as np
import pytest
from click.testing import CliRunner
from pypdf import PdfReader

import vnfpp_igraph as vp
from naive.model import link_chances, networkx_of, next_hops, sent_to
from real_cases import placed
from timed_case import timed_case
from vnfpp_cli.commands import cli
from vnfpp_igraph.model.objectives import comparable
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.report import content, outages
from vnfpp_igraph.units.readable import plain_data

DATA = Path(__file__).parent.parent / "data"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync"
HOSTILE = ("</script><b id=made>", "<!--<script>", "<img id=made src=x>", "{{ 7 * 7 }} &amp; '\"")


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("VNFPP_REQUIRE_BROWSER") else pytest.skip
        give_up(f"No browser to test the report in: none of {', '.join(BROWSERS)} is on the PATH.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET.split())


@pytest.fixture(scope="module")
def tab(browser):
    """One page for all the tests, with its console's messages and errors, and its requests."""
    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    return page, complaints, requests


@pytest.fixture
def opened(tab, tmp_path):
    """Opens the report of a result or a run. Any message, error or other request fails the test."""
    page, complaints, requests = tab
    path = tmp_path / "report.html"

    def open_report(source, width=1280):
        if isinstance(source, Path):
            shutil.copy(source / "report.html", path)
        else:
            vp.write_report(source, path)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    del complaints[:], requests[:]
    yield open_report
    assert complaints == []
    assert {url.partition("#")[0] for url in requests} == {path.as_uri()}


@pytest.fixture(scope="module")
def ruled():
    graph = vp.read_topology(DATA / "rules/datacentre.graphml")
    services = vp.read_services(DATA / "rules/services.yaml")
    return graph, services, vp.solve(graph, services, evaluations=256, seed=1)


def number(text):
    if text == "< 1e-9":
        return 0.0
    return float(text.split(" of ")[0].replace(",", "").removesuffix("%"))


def rows_of(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{table} tr:has(td)", script)


def assert_shows(page, result, row):
    assert page.text_content("#chosen") == f"Placement {row}"
    assert page.text_content("#command") == f"result[{row}]"
    figures = map(number, page.locator("#figures dd").all_text_contents())
    expected = [
        *comparable(result.objectives[row]),
        result._servers_on[row],
        len(result[row].instances),
    ]
    assert list(figures) == pytest.approx(expected, rel=1e-3, abs=0)


def click_a_point(page, result):
    """Click the point that stands clearest of the others, bar the knee, and return its id."""
    script = "all => all.map(p => p.getBoundingClientRect()).map(b => [b.x + 3.6, b.y + 3.6])"
    places = np.array(page.eval_on_selector_all("#front .point", script))
    gaps = np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1]
    gaps[result.knee_id()] = 0
    page.mouse.click(*places[gaps.argmax()].tolist())
    return gaps.argmax()


def test_mouse_and_keyboard_choose_a_placement(opened, ruled):
    *_, result = ruled
    page, knee = opened(result), result.knee_id()
    assert page.locator("#front .point").count() == len(result)
    assert_shows(page, result, knee)
    page.keyboard.press("ArrowRight")
    assert_shows(page, result, min(knee + 1, len(result) - 1))
    page.get_by_role("button", name="least loss").click()
    assert_shows(page, result, comparable(result.objectives)[:, 1].argmin())
    assert_shows(page, result, click_a_point(page, result))
    page.keyboard.press("End")
    assert_shows(page, result, len(result) - 1)
    page.get_by_role("radio", name="Loss").check()
    assert_shows(page, result, len(result) - 1)
    row = click_a_point(page, result)
    assert_shows(page, result, row)
    page.reload()
    assert_shows(page, result, row)

    link = page.locator("#slowest a").first
    link.press("ArrowLeft")
    link.press("ArrowRight")
    assert page.text_content("#chosen") == f"Placement {row}"
    assert link.evaluate("link => link === document.activeElement")
    titles = []
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "ArrowLeft"):
        page.press("#picture", key)
        titles.append(page.text_content("#found h3").split()[1])
    assert titles == [result._network.names[node] for node in (0, 1, 0, -1)]
    assert page.text_content("#chosen") == f"Placement {row}"


def test_the_tables_describe_the_chosen_placement(opened, ruled):
    graph, services, result = ruled
    page = opened(result)
    placement = result[click_a_point(page, result)]
    scores = vp.evaluate(graph, services, placement).services
    margins = rows_of(page, "#margins")
    assert len(margins) == 5
    for name, rule, limit, value, spare in margins:
        figure = getattr(scores[name], rule.removeprefix("max_"))
        assert number(value) == pytest.approx(figure, rel=1e-3, abs=1e-9)
        assert number(spare) == pytest.approx(100 * (1 - figure / number(limit)), abs=0.06)
    slowest = max(scores, key=lambda name: scores[name].latency)
    assert rows_of(page, "#slowest")[0][:2] == [slowest, str(scores[slowest].instances)]
    hosts = vp.annotate(graph, services, placement).vs.select(used_gt=0)
    assert [row[:2] for row in rows_of(page, "#hosts")] == [
        [host["name"], f"{host['used']:g} of {host['capacity']:g}"] for host in hosts
    ]
    bound, gap, estimate = rows_of(page, "#highlights tfoot")
    least_energy = result.objectives[0, 2]
    assert gap[3:] == ["0.0%", f"{1 - result.bounds.energy / least_energy:.1%}"]
    assert page.text_content("#trade-off") == repr(result).splitlines()[-1]
    stated = [number(cell) for cell in [*bound[2:], estimate[2], estimate[4]]]
    assert stated == pytest.approx(list(result.bounds._stated().values()), rel=1e-3, abs=1e-9)
    traces = page.eval_on_selector_all(".trace", "all => all.map(line => line.points.length)")
    assert traces == [len(result._history)] * 4


@pytest.mark.parametrize("most", [1e-30, 1e-5])
def test_no_negligible_loss_is_spelt_out(opened, ruled, most):
    *_, result = ruled
    objectives, history = result.objectives.copy(), result._history.copy()
    objectives[:, 1], history[:, 3] = np.geomspace(most, 1e-200, len(result)), 1e-200
    page = opened(replace(result, objectives=objectives, _history=history))
    page.get_by_role("button", name="least loss").click()
    page.get_by_role("radio", name="Loss").check()
    assert page.locator("#figures dd").nth(1).text_content() == "< 1e-9"
    assert "< 1e-9" in page.locator("#front text").all_text_contents()
    texts = page.locator("main td, main dd, main text").all_text_contents()
    assert [text for text in texts if re.search(r"e-\d\d|NaN", text)] == []


def test_names_that_look_like_markup_stay_text(opened):
    graph = igraph.Graph.Ring(4)
    graph.vs["name"] = HOSTILE
    services = [vp.Service(name, 1, [vp.VNF(name, 90, 5, 3)], max_loss=0.5) for name in HOSTILE]
    page = opened(vp.solve(graph, services, evaluations=8, seed=1))
    for table in ("#margins", "#slowest", "#lossiest", "#servers", "#hosts"):
        assert {row[0] for row in rows_of(page, table)} == set(HOSTILE)
    assert {row[2] for row in rows_of(page, "#hosts")} == {f"{name}/{name}" for name in HOSTILE}
    assert set(page.locator("#services option").all_text_contents()) == set(HOSTILE)
    assert {row[1] for row in rows_of(page, "#failures")[1:5]} == {f"1: {n}" for n in HOSTILE}
    page.locator(".nodes rect").first.hover()
    assert page.text_content("#tip").startswith(HOSTILE[0])
    page.select_option("#services", label=HOSTILE[2])
    assert HOSTILE[2] in page.text_content("#drawn")
    assert HOSTILE[2] in page.text_content("#service .verdict")
    page.fill("#search", "<img")
    assert page.locator("#matches a").all_text_contents() == [HOSTILE[2]] * 2
    assert page.locator("#made").count() == 0


def test_one_placement_on_one_server_fits_a_narrow_screen(opened):
    services = [vp.Service("web" * 25, 1, [vp.VNF("cache", 90, 5)])]
    result = vp.solve(igraph.Graph(1), services, evaluations=8, seed=1)
    page = opened(result, width=360)
    assert len(result) == 1
    assert_shows(page, result, 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#front .mark").count() == 4
    assert "NaN" not in page.inner_html("main")


def test_the_rack_map_follows_the_choice_and_says_what_is_left_out(opened, monkeypatch):
    graph = vp.fat_tree(12)
    services = [vp.Service(f"s{i}", 9, [vp.VNF("a", 60, 10)], max_loss=0.9) for i in range(50)]
    result = vp.solve(graph, services, evaluations=16, population=16, seed=1)
    monkeypatch.setattr(content, "BYTES_FOR_WHOLE_PLACEMENTS", 0)
    monkeypatch.setattr(content, "MOST_MARGINS", 3 * len(result))
    page = opened(result)
    share_off = """canvas => {
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        const red = data.filter((_, i) => i % 4 === 0 && data[i + 3]);
        return red.filter((value) => value === 0xec).length / red.length;
    }"""
    for row in (result.knee_id(), result.knee_id() - 1 if result.knee_id() else 1):
        page.fill("#chooser", str(row))
        off = 1 - result._servers_on[row] / 432
        assert page.eval_on_selector("canvas", share_off) == pytest.approx(off)
    assert "tightest 3 of 50" in page.text_content("#margins")
    assert "not hold this placement whole" in page.text_content("#hosts")
    page.select_option("#services", label="s7")
    servers = {each.servers[0] for each in result[row].instances if each.service == "s7"}
    assert {cells[6] for cells in rows_of(page, "#instances")} == servers
    page.locator(".leader circle").first.hover(force=True)
    assert page.text_content("#tip").split()[0] in servers
    assert page.locator(".host").count() == len(servers)


def test_units_links_and_the_worst_source_are_shown(opened):
    page = opened(vp.solve(*timed_case(), evaluations=20, population=10, seed=1))
    latency, _, energy, *_ = page.locator("#figures dd").all_text_contents()
    assert re.fullmatch(r"2\.50\d ms", latency) and energy == "1.2 kW"
    assert [row[:3] for row in rows_of(page, "#links")] == [
        ["far → host", "40.0%", "4 Gbps"],
        ["near → host", "20.0%", "4 Gbps"],
    ]
    ((name, _, limit, value, spare),) = rows_of(page, "#margins")
    assert name == "web, from its worst source, far"
    assert (limit, value[:4], spare[:2]) == ("5 ms", "4.00", "20")
    assert {row[2] for row in rows_of(page, "#switches")} == {"0.5 Mpps"}
    assert "1.2 kW" in page.locator("#front text").all_text_contents()
    assert page.locator("#picture .source").count() == 2
    assert [(row[0], row[2][:3]) for row in rows_of(page, "#sources")] == [
        ("far", "4.0"),
        ("near", "1.0"),
    ]
    assert page.locator("#parts .keys span").all_text_contents()[::2] == [
        "VNFs 1 µs",
        "Propagation 2.5 ms",
    ]
    assert "Travel along the links" in page.text_content("#bottleneck")
    assert rows_of(page, "#failures")[1][:2] == ["server host", "1: web"]


def test_links_have_the_colour_of_their_utilisation(opened):
    graph, services = timed_case()
    graph.es["bandwidth"] = ["40 Gbps", "4.5 Gbps"]
    page = opened(vp.solve(graph, services, evaluations=8, population=4, seed=1))
    key = page.eval_on_selector_all(
        "#legend .line", "all => all.map(i => [i.parentNode.textContent, i.style.background])"
    )
    strokes = page.eval_on_selector_all(
        ".links path", "all => all.map(link => getComputedStyle(link).stroke)"
    )
    assert strokes == [dict(key)["0–20%"], dict(key)["80–95%"]] and len(set(strokes)) == 2
    page.locator(".links path").last.hover(force=True)
    assert "To host: 88.9%, 4 Gbps" in page.text_content("#tip")


@pytest.mark.parametrize("route_by", ["hops", "cost"])
def test_a_route_is_drawn_as_the_naive_model_takes_it(opened, route_by):
    graph = igraph.Graph.Lattice([3, 3], circular=False)
    graph.vs["name"], graph.vs["capacity"] = list("abcdefghi"), 10
    graph.es["cost"] = [1, 1, 2, 1, 1, 1, 2, 1, 1, 3, 1, 1]
    chain = [vp.VNF("in", 9, 50, traffic_ratio=0.25), vp.VNF("out", 9, 50, traffic_ratio=6)]
    rules = {"min_instances": 2, "max_instances": 2}
    services = [
        vp.Service("cdn", vnfs=chain, sources={"a": 3, "c": 1, "h": 2}, egress="i", **rules),
        vp.Service("vpn", 4, chain, ingress="g", egress="c", **rules),
    ]
    result = vp.solve(graph, services, evaluations=4, population=4, seed=1, route_by=route_by)
    # The source 'a' is as near to 'b' as to 'd', so their weights divide its traffic.
    paths = {"cdn": ("be", "dg"), "vpn": ("hf", "ac")}
    instances = [
        vp.Instance(name, list(servers), weight)
        for name in paths
        for servers, weight in zip(paths[name], (1, 3), strict=True)
    ]
    layout = layout_of(vp.Placement(instances), result._network, result._services)
    page = opened(replace(result, _layouts=[layout] * len(result)))
    network = networkx_of(graph, route_by)
    assert page.locator("#picture .gateway").count() == 3
    for service in services:
        page.locator("#slowest").get_by_role("link", name=service.name).click()
        assert [row[1] for row in rows_of(page, "#instances")] == ["1", "", "3", ""]
        chains, expected = paths[service.name], Counter()
        for servers, sent in zip(chains, sent_to(network, service, chains, (1, 3)), strict=True):
            legs = [(origin, servers[0], rate) for origin, rate in sent.items()]
            onward = zip(pairwise([*servers, service.egress]), (0.25, 1.5), strict=True)
            legs += [(*leg, gain * sum(sent.values())) for leg, gain in onward]
            for here, there, rate in legs:
                for way, chance in link_chances(next_hops(network, there), here).items():
                    expected[way] += rate * chance / service.arrival_rate
        steps = page.eval_on_selector_all(
            ".arrow", "all => all.map(a => a.dataset.step.split(' '))"
        )
        drawn = {tuple(graph.vs[int(a), int(b)]["name"]): float(share) for a, b, share in steps}
        assert drawn == pytest.approx(+expected, rel=2e-3)
        assert sorted(page.locator(".host").all_text_contents()) == ["1", "1", "2", "2"]


def test_a_replan_shows_the_running_placement_and_the_plan(opened):
    graph = vp.leaf_spine(4)
    web, new = (vp.Service(n, 2, [vp.VNF("a", 60, 9), vp.VNF("b", 60, 9)]) for n in ("web", "new"))
    services = [replace(web, max_instances=2), replace(new, max_instances=1, max_latency=9)]
    running = placed(web=["s0 s1", "s2 lost"], old=["s3"])
    result = vp.solve(graph, services, running=running, drain=["s0"], evaluations=32, seed=1)
    page = opened(result)
    assert "running" in page.locator("#front .mark").all_text_contents()
    assert "1 service is gone" in page.text_content("#running")
    assert "'s0' is drained" in page.text_content("#running")
    plan, rows = (
        vp.plan(graph, services, running, result.knee(), drain=["s0"]),
        rows_of(page, "#plan"),
    )
    assert [(row[1], row[2], int(row[3][0]), row[4]) for row in rows if row[0]] == [
        (step.action, step.service, step.vnf, step.server) for step in plan.steps
    ]
    assert ["stop", "old", "0", "s3", "the service is gone"] in [row[1:] for row in rows]
    assert [row[2] for row in rows if row[1] == "steer"] == [each.service for each in plan.steering]
    assert [row[5].partition("along ")[2] for row in rows if "along" in row[5]] == [
        ", ".join(instance.servers) for each in plan.steering for instance in each.instances
    ]
    gains = Counter()
    for step in plan.steps:
        gains[step.server] += 1 if step.action == "start" else -1
    badges = [text.replace("−", "-") for text in page.locator(".host").all_text_contents()]
    assert sorted(int(text) for text in badges if text != "±0") == sorted(
        filter(None, gains.values())
    )
    assert page.locator(".arrow").count() > 0
    page.get_by_role("button", name="running", exact=True).click()
    assert page.text_content("#chosen") == "The running placement"
    latency = number(page.locator("#figures dd").first.text_content())
    assert latency == pytest.approx(result.running.latency, rel=1e-3)
    assert [row[0] for row in rows_of(page, "#slowest")] == ["web"]
    assert not re.search("NaN|undefined", page.inner_html("main"))


def test_a_broken_limit_says_by_how_much(opened):
    graph = vp.leaf_spine(4)
    services = [vp.Service("web", 10, [vp.VNF("a", 60, 7, 200)], max_loss=0.001)]
    result = vp.solve(graph, services, running=placed(web=["s0"]), evaluations=16, seed=1)
    page = opened(result)
    page.get_by_role("button", name="running", exact=True).click()
    assert rows_of(page, "#margins")[0][3:] == ["0.3", "broken: 300 times the limit"]


def vnfpp(*arguments):
    done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    """A run with pools, weights, prices and names of 60 characters, with its report."""
    folder = tmp_path_factory.mktemp("design")
    graph = vp.read_topology(DATA / "hall/links.csv", nodes=DATA / "hall/nodes.csv")
    graph.vs["name"] = [f"frankfurt_campus_north_{n}_".ljust(60, "x") for n in graph.vs["name"]]
    graph.vs["price"] = [1000 + 100 * (each.index % 2) for each in graph.vs]
    (gateway,) = (name for name in graph.vs["name"] if "gateway" in name)
    chain = [
        vp.VNF("firewall", 4, "40 Gbps", sizes={"ram": "8 GiB"}, pool="firewall", price=300),
        vp.VNF("dpi", 8, "3 Gbps", sizes={"ram": "16 GiB"}, pool="dpi", price=50),
        vp.VNF("log".ljust(60, "g"), 1, "40 Gbps", price=7),
    ]
    ends = {"ingress": gateway, "egress": gateway, "packet_size": 800, "max_loss": 0.01}
    services = [
        vp.Service(f"tenant_{n}_".ljust(60, "y"), f"{1 if n else 20} Gbps", chain, **ends)
        for n in range(7)
    ]
    vp.write_topology(graph, folder / "hall.graphml")
    vp.write_services(services, folder / "services.json")
    run, options = folder / "run", "--energy-price 0.2 --evaluations 32 --population 8 --seed 1"
    vnfpp(
        "solve", folder / "hall.graphml", folder / "services.json", "--out", run, *options.split()
    )
    vnfpp("report", run)
    return run


def answers_of(page):
    script = "all => all.map(tile => [...tile.children].slice(1).map(dd => dd.textContent))"
    return page.eval_on_selector_all("#answers > div", script)


def test_the_answers_and_the_bill_are_those_of_the_commands(opened, design, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = opened(design)
    vnfpp(*shlex.split(page.text_content("#command"))[1:])
    scored = json.loads(vnfpp("evaluate", design, "placement.json", "--json"))
    servers, vnfs, energy = scored["bill"].values()
    purchase, cost, survival, growth = answers_of(page)
    assert purchase[0] == f"{sum(line['count'] for line in servers)} of 12 servers"
    assert f"with {sum(line['copies'] for line in vnfs)} copies" in purchase[1]
    assert cost[0] == f"{scored['cost']:,.0f} a year"
    total, *lines = rows_of(page, "#bill")
    assert total[-1] == f"{scored['cost']:,.0f}"
    assert [(line[1], *map(number, line[2:])) for line in lines] == [
        *((", ".join(s["names"]), s["count"], s["price"], s["cost"]) for s in servers),
        *(tuple(line.values()) for line in vnfs),
        ("kWh", round(energy["kwh"]), 0.2, round(energy["cost"])),
    ]
    for row, pool in zip(rows_of(page, "#pools"), scored["breakdown"]["pools"], strict=True):
        assert row[:3] == [pool["pool"], pool["server"], str(pool["copies"])]
        assert number(row[4] or "0") == pytest.approx(100 * pool["load"], abs=0.06)
    verdict = vnfpp("failures", design, "placement.json", "--workers", 1).splitlines()[0]
    assert survival[0] == "No" and survival[1].startswith(verdict)
    assert_gives_headroom(growth, json.loads(vnfpp("headroom", design, "placement.json", "--json")))


def assert_gives_headroom(answer, found):
    assert answer[0] == f"By {found['factor'] - 1:.1%}"
    assert found["violations"][0]["message"] in answer[1]


def test_a_design_for_failures_says_which_it_survives_and_what_sets_its_size(opened):
    graph, chain = vp.leaf_spine(4), [vp.VNF("dpi", 40, 10, pool="dpi")]
    services = [vp.Service("web", 12, chain), vp.Service("logs", 1, chain, survive=False)]
    options = {"survive": "server", "growth": 0.2}
    result = vp.solve(graph, services, evaluations=64, population=16, seed=1, **options)
    page, found = opened(result), plain_data(vp.headroom(graph, services, result.knee(), **options))
    *_, (verdict, reasons), growth = answers_of(page)
    assert verdict == "Yes, any server" and "Not protected: logs" in reasons
    assert f"set its size: server {found['tightest_failures'][0]['name']}" in reasons
    assert_gives_headroom(growth, found)
    assert "+20% traffic" in page.text_content("header")


def test_a_design_is_not_said_to_survive_a_failure_that_cuts_traffic_off(opened):
    graph = vp.leaf_spine(4)
    gateway = graph.vs.select(role_ne="server")[0]["name"]
    services = [vp.Service("web", 1, [vp.VNF("fw", 40, 10)], ingress=gateway)]
    result = vp.solve(graph, services, evaluations=64, population=16, seed=1, survive="switch")
    *_, (verdict, reasons), _ = answers_of(opened(result))
    assert verdict == "Any switch, with losses" and f"it is lost: switch {gateway}." in reasons


def test_a_failure_lists_every_service_and_counts_every_limit(opened, design):
    page = opened(design)
    listed = json.loads(vnfpp("failures", design, design, "--json", "--workers", 1))["failures"]
    found = {f"{each['kind']} {each['name']}": each for each in listed}
    assert (
        "7: " in rows_of(page, "#failures")[1][1] and "3 more" in rows_of(page, "#failures")[1][1]
    )
    page.locator("#failures .more").evaluate_all("all => all.forEach(button => button.click())")
    for name, down, cut_off, loss, _, limits in rows_of(page, "#failures")[1:]:
        failure = found[name]
        names = failure["services_down"]
        assert down == (f"{len(names)}: {', '.join(names)}" if names else "none")
        assert cut_off == (", ".join(failure["cut_off"]) or "none")
        assert number(loss) == pytest.approx(failure["loss"], rel=1e-3, abs=1e-9)
        assert limits.partition(":")[0] == str(len(failure["violations"]) or "none")


def test_pools_and_weights_show_in_the_tables_and_the_picture(opened, design):
    page, placement = opened(design), vp.read_run(design).knee()
    copies, cores, memory = Counter(), Counter(), Counter()
    for each in placement.pools:
        size = {"firewall": 4, "dpi": 8}[each.pool] * each.copies
        copies[each.server] += each.copies
        cores[each.server] += size
        memory[each.server] += 2 * size
    cores.update(instance.servers[2] for instance in placement.instances)
    assert sorted(map(int, page.locator(".host").all_text_contents())) == sorted(copies.values())
    hosts = rows_of(page, "#hosts")
    assert {row[0]: number(row[1]) for row in hosts} == cores and hosts[0][1].endswith(" cores")
    assert +Counter({row[0]: number(row[2]) for row in hosts}) == memory and "GiB" in hosts[0][2]
    fullest = [tuple(row[:2]) for row in rows_of(page, "#vnfs") if row[0].startswith("pool")]
    assert len(set(fullest)) == len(fullest) > 1

    page.fill("#search", "DPI")
    page.press("#search", "Enter")
    own = [each.copies for each in placement.pools if each.pool == "dpi"]
    assert page.text_content("#found").startswith(f"Pool dpi{sum(own)} copies")
    assert sorted(map(int, page.locator(".host").all_text_contents())) == sorted(own)
    page.locator("#found").get_by_role("link", name="tenant_0").press("Enter")
    weights = [each.weight for each in placement.instances if "tenant_0" in each.service]
    assert [number(row[1]) for row in rows_of(page, "#instances") if row[1]] == weights


def assert_prints_its_tables(page):
    def bare(text):
        return "".join(normalize("NFKC", text).split())

    rows = page.locator("main tr:visible").all_text_contents()
    sheets = PdfReader(BytesIO(page.pdf(format="A4"))).pages
    printed = bare("".join(sheet.extract_text() for sheet in sheets))
    assert len(rows) > 50 and [row for row in rows if bare(row) not in printed] == []
    return printed


def test_long_names_keep_their_labels_and_fit_the_screen_and_the_paper(opened, design):
    page = opened(design)
    labels = page.locator(".labels text").all_text_contents()
    assert len(set(labels)) == 18 and max(map(len, labels)) <= 24
    overflowing = "all => all.filter(box => box.scrollWidth > box.clientWidth + 1).length"
    assert page.eval_on_selector_all("html, .scroll, .card", overflowing) == 0
    printed = assert_prints_its_tables(page)
    assert "".join(page.text_content("time").split()) in printed
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 900})  # A4, within its margins
    assert page.eval_on_selector_all("html, .scroll, .card", overflowing) == 0
    colours = page.eval_on_selector("#legend i", "key => getComputedStyle(key).printColorAdjust")
    page.emulate_media(media="null")
    assert colours == "exact"


def test_on_a_large_fabric_a_name_leads_to_its_server_and_print_says_what_is_left(
    opened, monkeypatch
):
    chain = [vp.VNF("a", 60, 8), vp.VNF("b", 60, 20)]
    services = [vp.Service(f"web{i}", 9, chain, max_instances=1) for i in range(160)]
    result = vp.solve(vp.fat_tree(16), services, evaluations=4, population=4, seed=1)
    monkeypatch.setattr(content, "BYTES_FOR_WHOLE_PLACEMENTS", 0)
    monkeypatch.setattr(outages, "MOST_WORK", 0)
    page = opened(result)
    guests = {
        server: f"{each.service}/{vnf}"
        for each in result.knee().instances
        for vnf, server in zip("ab", each.servers, strict=True)
    }
    named = page.locator("#bottleneck [data-kind=node]")
    server, last = named.text_content(), max(guests, key=lambda name: int(name[1:]))
    named.click()
    assert page.text_content("#found").startswith(f"Server {server}Runs {guests[server]}")
    page.locator("#picture .ring").hover(force=True)
    tip = page.text_content("#tip").splitlines()
    assert (tip[0], tip[-1]) == (server, guests[server])
    page.fill("#search", last)
    page.press("#search", "Enter")
    assert page.text_content("#found").startswith(f"Server {last}Runs {guests[last]}")
    assert "a sample of 4,416" in answers_of(page)[2][1]
    assert f"Thefirst300of{len(guests):,}rows" in assert_prints_its_tables(page)
    page.locator("#hosts").get_by_role("button", name="Show them all").click()
    assert {row[0]: row[-1] for row in rows_of(page, "#hosts")} == guests
