"""The report, in headless Chromium."""

import os
import re
import shutil
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from naive.model import link_chances, networkx_of, next_hops, sent_to
from real_cases import placed
from timed_case import timed_case
from vnfpp_igraph.model.objectives import comparable
from vnfpp_igraph.report import content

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


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and fails the test on any console message, error or request."""
    page, path = browser.new_page(), tmp_path / "report.html"
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(result, width=1280):
        vp.write_report(result, path)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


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
    assert_shows(page, result, click_a_point(page, result))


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
    assert {row[1] for row in rows_of(page, "#failures")[1:5]} == set(HOSTILE)
    page.locator(".nodes rect").first.hover()
    assert page.text_content("#tip").startswith(HOSTILE[0])
    page.select_option("#services", label=HOSTILE[2])
    assert HOSTILE[2] in page.text_content("#drawn")
    assert HOSTILE[2] in page.text_content("#service .verdict")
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
    monkeypatch.setattr(content, "MOST_GENES", 0)
    monkeypatch.setattr(content, "MOST_MARGINS", 3 * len(result))
    page = opened(result)
    share_off = """canvas => {
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        const red = data.filter((_, i) => i % 4 === 0 && data[i + 3]);
        return red.filter((value) => value === 0xec).length / red.length;
    }"""
    for row in (0, len(result) - 1):
        page.fill("#chooser", str(row))
        off = 1 - result._servers_on[row] / 432
        assert page.eval_on_selector("canvas", share_off) == pytest.approx(off)
    assert "tightest 3 of 50" in page.text_content("#margins")
    assert "Too many to list" in page.text_content("#hosts")
    page.select_option("#services", label="s7")
    servers = {each.servers[0] for each in result[row].instances if each.service == "s7"}
    assert {cells[5] for cells in rows_of(page, "#instances")} == servers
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
    ((*_, limit, value, spare),) = rows_of(page, "#margins")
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
    assert rows_of(page, "#failures")[1][:3] == ["server host", "web", "1"]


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
    chain = [vp.VNF("in", 9, 50), vp.VNF("out", 9, 50)]
    rules = {"min_instances": 2, "max_instances": 2}
    services = [
        vp.Service("cdn", vnfs=chain, sources={"a": 3, "c": 1, "h": 2}, egress="i", **rules),
        vp.Service("vpn", 4, chain, ingress="g", egress="c", **rules),
    ]
    result = vp.solve(graph, services, evaluations=8, population=4, seed=1, route_by=route_by)
    page, network = opened(result), networkx_of(graph, route_by)
    assert page.locator("#picture .gateway").count() == 3
    for service in services:
        page.locator("#slowest").get_by_role("button", name=service.name).click()
        chains = [each.servers for each in result.knee().instances if each.service == service.name]
        expected = Counter()
        for servers, sent in zip(chains, sent_to(network, service, chains), strict=True):
            legs = [(origin, servers[0], rate) for origin, rate in sent.items()]
            legs += [(*leg, sum(sent.values())) for leg in pairwise([*servers, service.egress])]
            for here, there, rate in legs:
                for way, chance in link_chances(next_hops(network, there), here).items():
                    expected[way] += rate * chance / service.arrival_rate
        steps = page.eval_on_selector_all(
            ".arrow", "all => all.map(a => a.dataset.step.split(' '))"
        )
        drawn = {tuple(graph.vs[int(a), int(b)]["name"]): float(share) for a, b, share in steps}
        assert drawn == pytest.approx(+expected, rel=2e-3)
        assert sorted(page.locator(".host").all_text_contents()) == ["1", "1", "2", "2"]


def test_a_replan_shows_the_running_placement_and_what_moves(opened):
    graph = vp.leaf_spine(4)
    web, new = (vp.Service(n, 2, [vp.VNF("a", 60, 9), vp.VNF("b", 60, 9)]) for n in ("web", "new"))
    services = [replace(web, max_instances=2), replace(new, max_instances=1, max_latency=9)]
    running = placed(web=["s0 s1", "s2 lost"], old=["s3"])
    result = vp.solve(graph, services, running=running, drain=["s0"], evaluations=32, seed=1)
    page = opened(result)
    assert "running" in page.locator("#front .mark").all_text_contents()
    assert "1 service is gone" in page.text_content("#running")
    assert "'s0' is drained" in page.text_content("#running")
    changes, after = rows_of(page, "#changes"), Counter()
    after.update([("web/a", "s0"), ("web/b", "s1"), ("web/a", "s2")])
    for vnf, _, old, fresh in changes:
        after.update({(vnf, old): -(old != "–"), (vnf, fresh): int(fresh != "–")})
    assert +after == Counter(
        (f"{each.service}/{vnf}", server)
        for each in result.knee().instances
        for vnf, server in zip("ab", each.servers, strict=True)
    )
    assert {row[1].partition(": ")[2] for row in changes} == {"", "drained", "server gone"}
    assert page.locator(".arrow").count() == sum("–" not in row for row in changes) > 0
    page.get_by_role("button", name="running").click()
    assert page.text_content("#chosen") == "The running placement"
    latency = number(page.locator("#figures dd").first.text_content())
    assert latency == pytest.approx(result.running.latency, rel=1e-3)
    assert [row[0] for row in rows_of(page, "#slowest")] == ["web"]
    assert "NaN" not in page.inner_html("main")
