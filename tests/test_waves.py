"""`plan --format kubernetes`: the waves are replayed on plain dictionaries."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest
import yaml

import vnfpp_igraph as vp
from commands import vnfpp
from inventories import cluster, node, pods_of, written
from vnfpp_igraph.formats.kubernetes.manifest import ManifestOptions, manifest_text
from vnfpp_igraph.network.notes import Notes

OWN, POOLED = vp.VNF("own", 2, 99, image="a"), vp.VNF("dpi", 1, 99, pool="dpi", image="b")
SERVICES = [vp.Service("s", 1, [OWN, POOLED]), vp.Service("t", 1, [POOLED, OWN, OWN])]
ALONE = [replace(s, vnfs=[replace(vnf, pool=None) for vnf in s.vnfs]) for s in SERVICES]
CORES = 8


class Site:
    """Objects by name, as a cluster would hold them."""

    def __init__(self, folder):
        self.folder, self.nodes = folder, [node(name, cpu=str(CORES)) for name in "abcd"]
        self.graph = vp.read_topology(cluster(folder / "nodes.json", *self.nodes))

    def exported(self, placement, services=SERVICES, **options):
        options = ManifestOptions("nfv", **{"steering": True} | options)
        return by_name(manifest_text(placement, services, self.graph, Notes(""), options))

    def waves(self, running, new, *options, services=SERVICES, status=0):
        folder = self.folder
        listing = cluster(folder / "cluster.json", *self.nodes, *running)
        vp.write_services(services, folder / "s.json")
        vp.write_placement(new, folder / "new.json", services)
        inputs = (listing, folder / "s.json", listing, folder / "new.json")
        result = vnfpp(
            "plan", *inputs, "--format=kubernetes", "-o", folder / "w", *options, status=status
        )
        if status == 2:
            return result.stderr
        return [by_name(path.read_text()) for path in sorted((folder / "w").iterdir())]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def by_name(text):
    return {each["metadata"]["name"]: each for each in yaml.load_all(text, yaml.CSafeLoader)}


def copies_in(objects):
    copies = Counter()
    for pod in pods_of([each for each in objects.values() if each["kind"] == "Deployment"]):
        about = pod["metadata"]["annotations"]
        owner = about.get("vnfpp/pool") or (about["vnfpp/service"], int(about["vnfpp/position"]))
        copies[owner, about["vnfpp/server"]] += 1
    return copies


def cores_used(copies):
    return Counter(s for kind, s in copies.elements() for _ in range(1 if kind == "dpi" else 2))


def instances_in(objects):
    rows = json.loads(objects["vnfpp-steering"]["data"]["instances.json"])["instances"]
    return Counter(vp.Instance(**row) for row in rows)


def alive(objects):
    return {name: each for name, each in objects.items() if each.get("spec", {}).get("replicas")}


def drawn(draw, site):
    while True:
        instances = [
            vp.Instance(service.name, draw.choices("abcd", k=len(service.vnfs)), draw.randint(1, 2))
            for service in SERVICES
            for _ in range(draw.randint(2, 3))
        ]
        stops = sorted({each.servers[each.service == "s"] for each in instances})
        pools = [vp.PoolCopies("dpi", server, draw.randint(1, 3)) for server in stops]
        objects = site.exported(placement := vp.Placement(instances, pools))
        if max(cores_used(copies_in(objects)).values()) <= CORES:
            return placement, objects


def test_every_wave_is_safe_and_the_last_leaves_the_new_manifest(site):
    draw, lengths = random.Random(2), []
    for _ in range(8):
        (_, objects), (new, wanted) = drawn(draw, site), drawn(draw, site)
        waves = site.waves(pods_of(objects.values()), new)
        lengths.append(len(waves))
        for wave in waves:
            before = copies_in(objects)
            for name in wave.keys() & objects.keys() - {"vnfpp-steering"}:
                assert wave[name]["spec"]["template"] == objects[name]["spec"]["template"]
            objects |= wave
            copies, instances = copies_in(objects), instances_in(objects)
            assert copies <= before or copies >= before
            assert max(cores_used(copies).values()) <= CORES
            assert {each.service for each in instances} == {"s", "t"}
            stops = Counter(
                ("dpi" if place == (each.service == "s") else (each.service, place), server)
                for each in instances.elements()
                for place, server in enumerate(each.servers)
            )
            assert all(copies[stop] >= (1 if "dpi" in stop else n) for stop, n in stops.items())
        assert alive(objects) == alive(wanted) and instances_in(objects) == instances_in(wanted)
    assert max(lengths) > 6


def on(server, copies=1, services=SERVICES):
    instances = [vp.Instance(each.name, [server] * len(each.vnfs)) for each in services]
    return vp.Placement(instances, [vp.PoolCopies("dpi", server, copies)] if copies else [])


def test_a_move_with_room_takes_three_waves_that_replace_earlier_ones(site):
    running = pods_of(site.exported(on("a")).values())
    site.waves(running, on("b"))
    names = ["01-start.yaml", "02-steer.yaml", "03-stop.yaml"]
    assert sorted(path.name for path in (site.folder / "w").iterdir()) == names
    with pytest.raises(vp.InputError, match="one wave of a plan"):
        vp.read_placement(site.folder / "w" / names[0])
    assert site.waves(running, on("a")) == []
    written(site.folder / "w" / names[0], "kind: Secret")
    assert "no wave that vnfpp wrote" in site.waves(running, on("b"), status=2)


def test_vnfs_from_before_a_pool_are_stopped_by_their_own_names(site):
    objects = site.exported(on("a", 0), ALONE)
    for wave in site.waves(pods_of(objects.values()), on("b", 2)):
        objects |= wave
    assert alive(objects) == alive(site.exported(on("b", 2)))


def test_an_evicted_pod_is_replaced_and_its_deployment_stopped(site):
    objects = site.exported(on("a"))
    pods = pods_of(objects.values())
    del pods[1]["spec"]["nodeName"]
    site.nodes[0]["spec"]["unschedulable"] = True
    assert "'a', which is cordoned" in site.waves(pods, on("a"), status=2)
    new = vp.Placement([vp.Instance("s", ["b", "a"]), on("a").instances[1]], on("a").pools)
    for wave in site.waves(pods, new):
        objects |= wave
    assert alive(objects) == alive(site.exported(new)) and instances_in(objects) == Counter(
        new.instances
    )


def test_waves_that_would_change_the_pods_are_refused(site):
    running = pods_of(site.exported(on("a"), guaranteed=True).values())
    assert "written with --guaranteed" in site.waves(running, on("b"), status=2)
    assert "is in 'nfv'" in site.waves(running, on("b"), "--guaranteed", "--namespace=x", status=2)
    newer = [replace(s, vnfs=[replace(vnf, image="c") for vnf in s.vnfs]) for s in SERVICES]
    fault = site.waves(running, on("a", 2), "--guaranteed", services=newer, status=2)
    assert "pool 'dpi' runs on 'a' with another pod spec" in fault
    assert len(site.waves(running, on("a", 2), "--guaranteed")) == 1


def test_a_pool_that_is_gone_stops_first_and_the_waves_say_whom_that_interrupts(site):
    objects = site.exported(on("a"))
    for wave in site.waves(pods_of(objects.values()), on("b", 0), services=ALONE, status=1):
        objects |= wave
    assert alive(objects) == alive(site.exported(on("b", 0), ALONE))
    assert "interrupts 's', 't'" in (site.folder / "w" / "01-steer.yaml").read_text()


def test_a_retired_service_is_stopped_if_the_old_manifest_has_it(site):
    objects = site.exported(on("a"))
    for wave in site.waves(
        objects.values(), new := on("a", 1, SERVICES[:1]), services=SERVICES[:1]
    ):
        objects |= wave
    assert alive(objects) == alive(site.exported(new)) and instances_in(objects) == Counter(
        new.instances
    )
