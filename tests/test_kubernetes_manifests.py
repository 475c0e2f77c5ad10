"""The options of a manifest, and a manifest or its pods as a placement."""

import json
import random
from collections import Counter

import pytest
import yaml
from kubernetes_validate import utils as schemas

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from inventories import cluster, node, pod, pods_of, written
from vnfpp_igraph.formats.kubernetes.manifest import ManifestOptions, manifest_text
from vnfpp_igraph.formats.placement import read_running
from vnfpp_igraph.network.notes import Notes

FW = vp.VNF("fw", 2, 9, sizes={"ram": "1Gi", "hugepages-1Gi": "2Gi"})
DPI = vp.VNF("DPI 2", 1, 9, sizes={"ram": "1Gi"}, pool="dpi", image="r.example/dpi:1")
SERVICES = [vp.Service("web", 1, [FW, DPI]), vp.Service("a: b", 1, [DPI])]
PLACEMENT = vp.Placement(
    [vp.Instance("a: b", ["b"]), vp.Instance("web", ["a", "a"], 3), vp.Instance("web", ["a", "b"])],
    [vp.PoolCopies("dpi", "a", 3), vp.PoolCopies("dpi", "b", 1)],
)
TEMPLATE = """\
apiVersion: apps/v1
kind: Deployment
metadata: {name: fw, labels: {team: "007"}}
spec:
  replicas: 1
  strategy: {}
  selector: {matchLabels: {app: fw}}
  template:
    metadata:
      labels: {app: fw}
      annotations: {k8s.v1.cni.cncf.io/networks: '[{"name": "sriov"}]', "on": "yes"}
    spec:
      nodeSelector: {disk: ssd}
      tolerations: [{key: own, operator: Exists}]
      volumes: [{name: keys, secret: {secretName: keys, defaultMode: 0400}}]
      containers:
      - {name: log, image: log, resources: {limits: {cpu: 500m, memory: 256Mi}}}
      - name: fw
        image: r.example/fw:2
        args: ["8080", "1e3", "true", "", "é"]
        command:
        - |
          echo $HOME # a
            b
        securityContext: {privileged: true, runAsUser: 0}
        readinessProbe: {tcpSocket: {port: 8080}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: dpi-2}
spec:
  strategy: {type: RollingUpdate}
  template: {spec: {containers: [{name: main, resources: {}}]}}
"""


@pytest.fixture
def graph(tmp_path):
    taint = {"taints": [{"key": "nfv", "effect": "NoSchedule"}]}
    nodes = [node(n, None, taint, {"disk": "ssd"}, **{"hugepages-1Gi": "8Gi"}) for n in "abc"]
    return vp.read_topology(cluster(tmp_path / "nodes.json", *nodes), tolerate=["nfv"])


def exported(graph, placement=PLACEMENT, services=SERVICES, notes=None, **options):
    text = manifest_text(placement, services, graph, notes or Notes(""), ManifestOptions(**options))
    return list(yaml.safe_load_all(text))


def test_a_pool_is_a_deployment_for_each_server(graph):
    notes = Notes("")
    *made, steering = exported(graph, notes=notes, namespace="nfv", guaranteed=True, steering=True)
    assert [each["spec"]["replicas"] for each in made] == [1, 1, 3, 1]
    assert json.loads(steering["data"]["instances.json"])["instances"][1:] == [
        {"service": "web", "servers": ["a", "a"], "weight": 3},
        {"service": "web", "servers": ["a", "b"], "weight": 1},
    ]
    for each in (made[0], made[2], steering):
        assert each["metadata"]["namespace"] == "nfv"
        schemas.validate(each, schemas.latest_version(), strict=True)
    spec = made[0]["spec"]["template"]["spec"]
    sizes = {"cpu": "2", "memory": "1Gi", "hugepages-1Gi": "2Gi"}
    assert spec["containers"][0]["resources"] == {"requests": sizes, "limits": sizes}
    (volume,), (mount,) = spec["volumes"], spec["containers"][0]["volumeMounts"]
    assert volume == {"name": mount["name"], "emptyDir": {"medium": "HugePages-1Gi"}}
    assert len(notes.lines) == 1 and "placeholder" in notes.lines[0]

    smaller = vp.Placement(PLACEMENT.instances[1:2], [vp.PoolCopies("dpi", "a", 2)])
    made[2]["spec"]["replicas"] = 2
    assert exported(graph, smaller, SERVICES[::-1], namespace="nfv", guaranteed=True)[1] == made[2]
    one_for_each_stop = exported(graph, vp.Placement(PLACEMENT.instances))
    assert [each["spec"]["replicas"] for each in one_for_each_stop] == [1, 1, 1, 2]


def is_within(small, large):
    if isinstance(small, dict):
        return all(key in large and is_within(value, large[key]) for key, value in small.items())
    if isinstance(small, list):
        return len(small) <= len(large) and all(map(is_within, small, large))
    return type(small) is type(large) and small == large


@pytest.mark.parametrize("as_json", [False, True])
def test_a_template_stays_as_it_was_written(graph, tmp_path, as_json):
    fw, dpi = yaml.safe_load_all(TEMPLATE)
    text = json.dumps({"kind": "List", "items": [fw, dpi]}, indent=1) if as_json else TEMPLATE
    notes = Notes("")
    made = exported(graph, notes=notes, template=written(tmp_path / "t", text), guaranteed=True)
    for own, ours in ((fw, made[0]), (fw, made[1]), (dpi, made[2])):
        assert is_within(own["spec"]["template"], ours["spec"]["template"])
        schemas.validate(ours, schemas.latest_version(), strict=True)
    assert made[0]["metadata"]["labels"]["team"] == "007"
    assert [each["spec"]["strategy"]["type"] for each in made[1:3]] == ["Recreate", "RollingUpdate"]
    # A selector cannot change, so it is the same with a template and without.
    assert [e["spec"]["selector"] for e in made] == [e["spec"]["selector"] for e in exported(graph)]
    spec = made[0]["spec"]["template"]["spec"]
    left = {"cpu": "1500m", "memory": "768Mi", "hugepages-1Gi": "2Gi"}
    assert spec["containers"][1]["resources"] == {"requests": left, "limits": left}
    assert [each["key"] for each in spec["tolerations"]] == ["own", "nfv"]
    assert made[2]["spec"]["template"]["spec"]["containers"][0]["image"] == DPI.image
    assert all("others leave" in note for note in notes.lines)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("name: dpi-2", "name: dpi2", "no Deployment for the VNF 'DPI 2'.*named 'dpi-2'"),
        ("name: dpi-2", "name: fw", "Deployment 'fw': it is there twice"),
        ("replicas: 1", "replicas: 3", "Deployment 'fw': it sets spec.replicas.*Remove"),
        ("nodeSelector: {disk: ssd}", "nodeName: a", "Deployment 'fw': it sets .*nodeName"),
        ("disk: ssd", "disk: hdd", "disk=hdd, which the server 'a' lacks.*requires"),
        ("resources: {}", "resources: {requests: {cpu: 1}}", "'dpi-2'.*resources.requests.cpu"),
        ("resources: {}", "resources: {limits: {cpu: 500m}}", "limit on cpu is below"),
        ("cpu: 500m", "cpu: 2", "other containers take all of the VNF's 2 of cpu"),
        ('team: "007"', "vnfpp/server: a", "has vnfpp/server, which vnfpp sets"),
        ("name: fw, l", "name: fw, namespace: x, l", "namespace 'x'.*--namespace"),
        ("containers: [{name: main, resources: {}}]", "", "'dpi-2': it has no .*containers"),
        ("kind: Deployment", "kind: Pod", "'fw' is a Pod.*named as a VNF"),
    ],
)
def test_a_template_that_cannot_be_kept_is_refused(graph, tmp_path, old, new, message):
    template = written(tmp_path / "t.yaml", TEMPLATE.replace(old, new))
    with pytest.raises(vp.InputError, match=f"t.yaml.*{message}"):
        exported(graph, template=template, namespace="nfv")


def copies_in(placement):
    own = Counter(
        (i.service, n, server)
        for i in placement.instances
        for n, server in enumerate(i.servers)
        if (i.service, n) != ("web", 1) and i.service != "a: b"
    )
    return own, set(placement.pools)


def test_a_manifest_and_its_pods_read_back_as_the_placement(graph, tmp_path):
    draw, path = random.Random(1), tmp_path / "read.json"
    services = [*SERVICES, vp.Service("long", 1, [FW, FW, FW])]
    for _ in range(6):
        instances = [
            vp.Instance(s.name, draw.choices("abc", k=len(s.vnfs)), draw.randint(1, 3))
            for s in services
            for _ in range(draw.randint(1, 4))
        ]
        pools = [vp.PoolCopies("dpi", server, draw.randint(1, 3)) for server in "abc"]
        placement = vp.Placement(instances, pools)
        objects = exported(graph, placement, services, steering=True)
        for listing in (objects, [*pods_of(objects), pod("dns", "a", {}), node("a")]):
            found = vp.read_placement(cluster(path, *listing), services)
            assert Counter(found.instances) == Counter(instances) and list(found.pools) == pools
        found = vp.read_placement(cluster(path, *pods_of(objects[:-1])), services)
        assert copies_in(found) == copies_in(placement)
        assert {instance.service for instance in found.instances} == {"web", "a: b", "long"}


def test_pods_are_chained_by_their_servers(graph, tmp_path, caplog):
    services = [vp.Service("s", 1, [FW, FW]), vp.Service("other", 1, [FW])]
    paths = [("a", "c"), ("b", "b"), ("c", "c")]
    placement = vp.Placement([*(vp.Instance("s", p) for p in paths), vp.Instance("other", ["a"])])
    pods = pods_of(exported(graph, placement, services))
    found = vp.read_placement(path := cluster(tmp_path / "p.json", *pods), services[:1])
    assert [instance.servers for instance in found.instances] == paths
    assert (
        "by their servers" in caplog.text
        and "Left alone vnfpp's pods of 'service other'" in caplog.text
    )

    del pods[1]["spec"]["nodeName"]
    found = vp.read_placement(cluster(path, *pods), services[:1])
    assert [instance.servers for instance in found.instances] == paths[1:]
    running = read_running(path, services[:1])
    assert Counter(s for i in running.instances for s in i.servers if s in "abc") == {
        "b": 2,
        "c": 3,
    }

    pods[2]["metadata"]["namespace"] = "staging"
    with pytest.raises(vp.InputError, match="'s' runs in the namespaces 'a', 'staging'"):
        vp.read_placement(cluster(path, *pods), services)


def test_pods_from_before_a_pool_are_its_copies(graph, tmp_path):
    alone = [vp.Service("web", 1, [FW, vp.VNF("DPI 2", 1, 9)])]
    old = exported(graph, vp.Placement([vp.Instance("web", ["c", "c"])]), alone)
    found = vp.read_placement(cluster(tmp_path / "p", *pods_of(old + exported(graph))), SERVICES)
    assert found.pools == (*PLACEMENT.pools, vp.PoolCopies("dpi", "c", 1))


def test_commands_take_a_manifest_as_a_placement(graph, tmp_path):
    vp.write_services(SERVICES, services := tmp_path / "s.json")
    text = manifest_text(PLACEMENT, SERVICES, graph, Notes(""), ManifestOptions(steering=True))
    vp.write_placement(PLACEMENT, tmp_path / "p.json", SERVICES)
    inputs = (tmp_path / "nodes.json", services, "--tolerate", "nfv")
    scores = [
        vnfpp_json("evaluate", *inputs, path)
        for path in (written(tmp_path / "m.yaml", text), tmp_path / "p.json")
    ]
    assert scores[0]["latency"] == pytest.approx(scores[1]["latency"], rel=1e-12)
    fault = vnfpp("evaluate", *inputs, written(tmp_path / "t.yaml", TEMPLATE), status=2).stderr
    assert "t.yaml is no placement" in fault and "'fw'" in fault and "vnfpp export" in fault
