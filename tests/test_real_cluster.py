"""There and back with a real API server, controllers and scheduler. `.ci/run` installs them."""

import json
import os
import shutil
from collections import Counter

import pytest
import yaml

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from control_plane import PROGRAMS, control_plane, until
from inventories import node, written

MISSING = [program for program in PROGRAMS if not shutil.which(program)]
pytestmark = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("VNFPP_REQUIRE_CLUSTER"),
    reason=f"a real control plane needs {', '.join(MISSING)} on the path; .ci/run installs them",
)

SERVICES = """\
service,arrival_rate,vnf,size,memory,size_hugepages-1Gi,service_rate,pool,image
web,6 Gbps,firewall,2,2Gi,,4 Gbps,firewall,r.example/firewall:1
,,dpi,1,1Gi,1Gi,2 Gbps,dpi,r.example/dpi:1
,,balancer,1,1Gi,,8 Gbps,,r.example/balancer:1
voice,1 Gbps,firewall,2,2Gi,,4 Gbps,firewall,r.example/firewall:1
,,sbc,500m,512Mi,,2 Gbps,,r.example/sbc:1
vpn,2 Gbps,ipsec,2,1Gi,,3 Gbps,,r.example/ipsec:1
,,nat,1,1Gi,,3 Gbps,,r.example/nat:1
"""
CHAINS = {
    "web": ["firewall", "dpi", "web/balancer"],
    "voice": ["firewall", "voice/sbc"],
    "vpn": ["vpn/ipsec", "vpn/nat"],
}
MODEL = ("--link-speed", "100Gbps", "--tolerate", "dedicated=nfv:NoSchedule", "--survive", "server")
SEARCH = ("--evaluations", 1000, "--seed", 1)
WORKERS = [f"w{number}" for number in range(1, 9)]


def named(kind, name, namespace=None, api="v1", **rest):
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    return {"apiVersion": api, "kind": kind, "metadata": metadata, **rest}


def container(name, cpu, **more):
    return {"name": name, "image": "r.example/x", "resources": {"requests": {"cpu": cpu}}, **more}


def workload(kind, name, pod, **spec):
    labels = {"app": name}
    template = {"metadata": {"labels": labels}, "spec": pod}
    spec |= {"selector": {"matchLabels": labels}, "template": template}
    return named(kind, name, "default", "apps/v1", spec=spec)


def taint(key, value="", effect="NoSchedule"):
    return {"taints": [{"key": key, "value": value, "effect": effect}]}


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    """The nodes that must get no VNF are the largest, and so the most tempting."""
    pages, large = {"hugepages-1Gi": "4Gi"}, {"cpu": "64", "hugepages-1Gi": "64Gi"}
    nodes = [
        node(name, "ab"[n % 2], taint("dedicated", "nfv") if n % 3 else None, **pages)
        for n, name in enumerate(WORKERS[1:])
    ]
    nodes += [
        node(WORKERS[0], "a", cpu="32", pods="4", **pages),
        node("master", "a", taint("node-role.kubernetes.io/control-plane"), **large),
        node("database", "a", taint("dedicated", "database"), **large),
        node("lost", "b", taint("node.kubernetes.io/unreachable", effect="NoExecute"), **large),
        node("windows", "b", labels={"kubernetes.io/os": "windows"}, **large),
    ]
    agent = {"containers": [container("a", "100m")], "tolerations": [{"operator": "Exists"}]}
    shop = {
        "runtimeClassName": "sandbox",
        "nodeSelector": {"kubernetes.io/hostname": "w2"},
        "initContainers": [container("mesh", "250m", restartPolicy="Always"), container("db", "1")],
        "containers": [container("shop", "0.5"), container("log", "50m")],
    }
    overhead = {"handler": "sandbox", "overhead": {"podFixed": {"cpu": "125m"}}}
    defaults = {"type": "Container", "default": {"cpu": "500m", "memory": "256Mi"}}
    with control_plane(tmp_path_factory.mktemp("plane")) as plane:
        plane.create(
            *nodes,
            named("Namespace", "nfv"),
            named("LimitRange", "defaults", "nfv", spec={"limits": [defaults]}),
            named("ResourceQuota", "quota", "nfv", spec={"hard": {"limits.cpu": "100"}}),
            named("RuntimeClass", "sandbox", api="node.k8s.io/v1", **overhead),
        )
        plane.kubectl("taint", "nodes", "--all", "node.kubernetes.io/not-ready-")
        until(lambda: plane.get("resourcequotas")[0]["status"], "the controllers")
        plane.create(
            workload("DaemonSet", "agent", agent), workload("Deployment", "shop", shop, replicas=2)
        )
        assert all(pod["spec"].get("nodeName") for pod in plane.settled())
        yield plane


def listed(plane, path, output="json"):
    return written(path, plane.kubectl("get", "nodes,pods,configmaps", "-A", "-o", output))


def test_the_room_on_a_node_is_the_schedulers_to_the_millicore(plane, tmp_path):
    graph = vp.read_topology(listed(plane, tmp_path / "cluster.yaml", "yaml"))
    room = round(1000 * graph.vs.find("w2")["capacity"])
    assert room == 8000 - 100 - 2 * (250 + 1000 + 125)
    for name, size in (("too-large", room + 1), ("exact", room)):
        spec = {
            "containers": [container("c", f"{size}m")],
            "nodeSelector": {"kubernetes.io/hostname": "w2"},
        }
        plane.create(named("Pod", name, "default", spec=spec))
        nodes = {pod["metadata"]["name"]: pod["spec"].get("nodeName") for pod in plane.settled()}
    plane.kubectl("delete", "pods", "too-large", "exact", "--force")
    assert (nodes["too-large"], nodes["exact"]) == (None, "w2")


def copy_of(pod):
    about = pod["metadata"]["annotations"]
    kind = about.get("vnfpp/pool") or f"{about['vnfpp/service']}/{about['vnfpp/vnf']}"
    return kind, pod["spec"].get("nodeName")


def bound_copies(pods):
    return Counter(copy_of(pod) for pod in pods if pod["metadata"]["namespace"] == "nfv")


def planned_copies(run):
    placement = vp.read_run(run).knee()
    stops = (
        stop for i in placement.instances for stop in zip(CHAINS[i.service], i.servers, strict=True)
    )
    pools = {(each.pool, each.server): each.copies for each in placement.pools}
    return Counter(stop for stop in stops if "/" in stop[0]) + Counter(pools)


def uids(pods):
    return {pod["metadata"]["uid"]: pod for pod in pods}


def steered(plane):
    text = plane.kubectl("get", "configmap", "vnfpp-steering", "-n", "nfv", "-o", "json")
    return json.loads(json.loads(text)["data"]["instances.json"])["instances"]


def template_of(name):
    metadata = {"annotations": {"k8s.v1.cni.cncf.io/networks": "sriov"}}
    main = {"name": name, "readinessProbe": {"tcpSocket": {"port": 8080}}}
    log = {
        "name": "log",
        "image": "r.example/log",
        "resources": {"limits": {"cpu": "100m", "memory": "64Mi"}},
    }
    pod = {"metadata": metadata, "spec": {"containers": [main, log]}}
    return named("Deployment", name, api="apps/v1", spec={"template": pod})


def test_from_kubectl_get_to_a_drained_node(plane, tmp_path):
    services, first, second = written(tmp_path / "s.csv", SERVICES), tmp_path / "1", tmp_path / "2"
    vnfs = {kind.rpartition("/")[2] for chain in CHAINS.values() for kind in chain}
    template = written(tmp_path / "own.yaml", yaml.safe_dump_all(map(template_of, sorted(vnfs))))
    shape = ("--guaranteed", "--template", template)
    others = uids(plane.settled())

    cluster = listed(plane, tmp_path / "cluster.json")
    vnfpp("solve", cluster, services, *MODEL, *SEARCH, "--out", first)
    vnfpp("export", first, *shape, "--namespace", "nfv", "--steering", "-o", tmp_path / "vnfs.yaml")
    plane.kubectl("apply", "-f", tmp_path / "vnfs.yaml")
    before = uids(plane.settled())
    copies = bound_copies(before.values())
    assert copies == planned_copies(first) and {server for _, server in copies} <= set(WORKERS)
    for pod in (before[uid] for uid in before.keys() - others.keys()):
        assert pod["status"]["qosClass"] == "Guaranteed"
        assert pod["metadata"]["annotations"]["k8s.v1.cni.cncf.io/networks"] == "sriov"

    (drained, _), (cordoned, _) = Counter(s for _, s in copies.elements()).most_common(2)
    plane.kubectl("cordon", cordoned, drained)
    cluster = listed(plane, cluster)
    scores = vnfpp_json("evaluate", cluster, services, cluster, *MODEL)
    assert scores["latency"] == pytest.approx(vnfpp_json("evaluate", first)["latency"])

    vnfpp(
        "solve",
        cluster,
        services,
        *MODEL,
        *SEARCH,
        "--from",
        cluster,
        "--drain",
        drained,
        "--out",
        second,
    )
    vnfpp(
        "plan", second, cluster, second, *shape, "--format", "kubernetes", "-o", tmp_path / "waves"
    )
    waves = sorted((tmp_path / "waves").iterdir())
    assert {"start", "steer", "stop"} == {wave.stem.partition("-")[2] for wave in waves}
    for wave in waves:
        plane.kubectl("apply", "-f", wave)
        bound, instances = bound_copies(plane.settled()), steered(plane)
        assert all(server for _, server in bound), wave.name
        assert {instance["service"] for instance in instances} == CHAINS.keys(), wave.name
        for each in instances:
            assert set(zip(CHAINS[each["service"]], each["servers"], strict=True)) <= bound.keys()

    after = uids(plane.settled())
    wanted = planned_copies(second)
    assert bound_copies(after.values()) == wanted and all(s != drained for _, s in wanted)
    assert all(server != cordoned for _, server in wanted - copies)
    assert any(server == cordoned for _, server in wanted)
    assert others.keys() <= after.keys()
    assert bound_copies(before[uid] for uid in before.keys() & after.keys()) == copies & wanted
    assert Counter(vp.Instance(**each) for each in steered(plane)) == Counter(
        vp.read_run(second).knee().instances
    )

    # The waves have led to just what the new manifest says.
    plane.kubectl("delete", "deployments", "-n", "nfv", "-l", "vnfpp/stopped")
    vnfpp(
        "export", second, *shape, "--namespace", "nfv", "--steering", "-o", tmp_path / "vnfs.yaml"
    )
    plane.kubectl("apply", "-f", tmp_path / "vnfs.yaml")
    assert uids(plane.settled()).keys() == after.keys()
