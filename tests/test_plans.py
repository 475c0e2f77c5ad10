"""`vnfpp plan` and `vp.plan`. Every plan is replayed, step by step, with plain code."""

from collections import Counter, defaultdict
from dataclasses import replace
from random import Random

import igraph
import pytest

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from real_cases import placed


def rack(cores, ram=None, labels=None):
    graph = igraph.Graph.Star(len(cores) + 1, center=len(cores))
    graph.vs["name"] = [*"abcdefghij"[: len(cores)], "switch"]
    graph.vs["capacity"] = [*cores, 0]
    graph.vs["capacity_ram"] = [*(ram or [100] * len(cores)), 0]
    graph.vs["labels"] = [*(labels or [""] * len(cores)), ""]
    return graph


def single(name, size=10, **rules):
    return vp.Service(name, 1, [vp.VNF("firewall", size, 5, **rules)])


def copies(placement, servers):
    return Counter(
        (instance.service, position, server)
        for instance in placement.instances
        for position, server in enumerate(instance.servers)
        if server in servers
    )


def replay(graph, services, old, new, plan):
    """Check every promise of a plan. Return the starts on servers where the VNF does not stay."""
    nodes, chains = {node["name"]: node for node in graph.vs}, {s.name: s.vnfs for s in services}
    retired = {i.service for i in old.instances if len(i.servers) != len(chains.get(i.service, []))}
    running, wanted = copies(old, nodes), copies(new, nodes)
    assert plan.moves == sum(n for key, n in (running - wanted).items() if key[0] not in retired)
    obsolete = Counter({key: n for key, n in running.items() if key[0] in retired})
    running -= obsolete
    interrupted, detours = set(), []
    for step in plan.steps:
        key = step.service, step.vnf, step.server
        if step.action == "stop" and obsolete[key]:
            obsolete[key] -= 1
        elif step.action == "stop":
            assert running[key] > 0
            running[key] -= 1
            if not any(each[:2] == key[:2] for each in running.elements()):
                interrupted.add(step.service)
        else:
            assert step.action == "start"
            assert not any(each[2] == step.server for each in obsolete.elements())
            running[key] += 1
            node = nodes[step.server]
            held = [chains[s][vnf] for s, vnf, at in running.elements() if at == step.server]
            assert sum(vnf.size for vnf in held) <= node["capacity"] + 1e-9
            assert sum(vnf.sizes.get("ram", 0) for vnf in held) <= node["capacity_ram"] + 1e-9
            assert set(chains[step.service][step.vnf].requires) <= {node["labels"]}
            detours += [step] * (not wanted[key])
    assert (+running, +obsolete) == (wanted, Counter())
    assert sorted(plan.interrupted) == sorted(interrupted)
    return detours


def random_case(random, most_servers=4, most_services=6):
    """Servers are just large enough for both placements, and one more may have some room."""
    names = "abcdefghij"[: random.randint(2, most_servers)]
    labels = [*random.choices(["", "gpu"], k=len(names) - 1), "gpu"]
    gpus = [name for name, label in zip(names, labels, strict=True) if label]

    def vnf():
        ram, requires = random.choice([0, 0, 0.1, 0.7]), ["gpu"] * (random.random() < 0.4)
        return vp.VNF("f", random.choice([2, 2, 2, 3]), 5, sizes={"ram": ram}, requires=requires)

    def instances():
        return [
            vp.Instance(s.name, [random.choice(gpus if v.requires else names) for v in s.vnfs])
            for s in services
            for _ in range(random.choice([1, 1, 1, 2]))
        ]

    def load(instances):
        total = Counter()
        for (service, position, server), count in copies(vp.Placement(instances), names).items():
            each = chains[service][position]
            total[server, "cores"] += count * each.size
            total[server, "ram"] += count * each.sizes["ram"]
        return total

    count = random.randint(2, most_services)
    chains = {f"s{n}": [vnf() for _ in range(random.randint(1, 2))] for n in range(count)}
    services = [vp.Service(name, 1, chain) for name, chain in chains.items()]
    old = instances()
    new = instances() if random.random() < 0.25 else traded(random, old, chains)
    need = load(new)
    if random.random() < 0.7:
        need |= load(old)
    else:  # Out of date: overfull, with a server gone, a service gone and a chain that has grown.
        old[0] = vp.Instance(old[0].service, ["sold", *old[0].servers[1:]])
        old = [replace(i, servers=[*i.servers, "a"]) if i.service == "s1" else i for i in old]
        old.append(vp.Instance("ended", random.choices(names, k=2)))
    cores = [*(max(need[name, "cores"], 1) for name in names), random.choice([1, 2, 3, 4])]
    ram = [*(need[name, "ram"] + random.choice([0, 1]) for name in names), random.choice([0.5, 2])]
    graph = rack(cores, ram, [*labels, random.choice(["", "gpu"])])
    return graph, services, vp.Placement(old), vp.Placement(new)


def traded(random, instances, chains):
    """VNFs of one size and with the same labels trade places, so full servers stay full."""
    places = defaultdict(list)
    for instance in instances:
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True):
            places[vnf.size, vnf.requires].append(server)
    for servers in places.values():
        random.shuffle(servers)
    return [
        replace(each, servers=[places[v.size, v.requires].pop() for v in chains[each.service]])
        for each in instances
    ]


def test_every_plan_keeps_its_promises():
    reached = Counter()
    for seed in range(120):
        case = random_case(Random(seed))
        plan = vp.plan(*case)
        detours = replay(*case, plan)
        chains = {service.name: service.vnfs for service in case[1]}
        reached.update(
            detour=bool(detours),
            labelled_detour=any(chains[step.service][step.vnf].requires for step in detours),
            early=any("ahead" in step.note for step in plan.steps),
            interrupted=bool(plan.interrupted),
            outdated=case[2].instances[-1].service == "ended" and not plan.interrupted,
        )
    assert min(reached.values()) >= 3, reached


@pytest.mark.parametrize("length", [2, 3, 7])
def test_full_servers_pass_their_vnfs_round_by_way_of_one_more(length):
    names = "abcdefghij"[:length]
    old = placed(**{name: [name] for name in names})
    new = placed(**{name: [names[number - 1]] for number, name in enumerate(names)})
    services = [single(name) for name in names]
    roomy, tight = rack([10] * (length + 1)), rack([10] * length + [9])
    plan = vp.plan(roomy, services, old, new)
    assert len(replay(roomy, services, old, new, plan)) == 1
    assert (plan.moves, len(plan.steps), plan.interrupted) == (length, 2 * length + 2, [])
    plan = vp.plan(tight, services, old, new)
    replay(tight, services, old, new, plan)
    assert len(plan.interrupted) == 1


SWAP = placed(x=["a"], y=["b"]), placed(x=["b"], y=["a"])


def test_the_third_server_has_the_labels_and_the_memory_and_is_not_drained():
    services = [single(name, sizes={"ram": 8}, requires=["gpu"]) for name in "xy"]
    graph = rack([10] * 6, [8, 8, 8, 7, 8, 8], ["gpu", "gpu", "", "gpu", "gpu", "gpu"])
    for drained, third in (("e", "f"), ("f", "e")):
        plan = vp.plan(graph, services, *SWAP, drain=[drained])
        assert [step.server for step in replay(graph, services, *SWAP, plan)] == [third]


def test_a_new_service_waits_while_its_room_serves_as_a_detour():
    new = placed(z=["c"], x=["b"], y=["a"])
    case = rack([10] * 3), [single(name) for name in "zxy"], SWAP[0], new
    plan = vp.plan(*case)
    replay(*case, plan)
    assert (plan.interrupted, plan.steps[-1].service) == ([], "z")


def test_a_vnf_that_is_to_stay_steps_aside_unless_it_is_pinned():
    old, new = placed(x=["a"], y=["b"], z=["a"]), placed(x=["b"], y=["a"], z=["a"])
    graph = rack([20, 10, 10], labels=["gpu", "gpu", ""])
    services = [single("x", requires=["gpu"]), single("y", requires=["gpu"]), single("z")]
    plan = vp.plan(graph, services, old, new)
    assert [step.service for step in replay(graph, services, old, new, plan)] == ["z"]
    assert plan.interrupted == []
    plan = vp.plan(graph, [*services[:2], replace(services[2], pinned=True)], old, new)
    assert len(plan.interrupted) == 1
    assert "z" not in {step.service for step in plan.steps}


def test_what_lost_its_server_starts_first():
    old, new = placed(x=["a"], y=["sold"]), placed(x=["b"], y=["c"])
    plan = vp.plan(rack([10] * 3), [single("x"), single("y")], old, new)
    steps = [(step.action, step.service, step.server) for step in plan.steps]
    assert steps == [("start", "y", "c"), ("start", "x", "b"), ("stop", "x", "a")]
    assert plan.moves == 1


def test_a_service_that_the_new_placement_lacks_is_interrupted():
    case = rack([10] * 3), [single("x"), single("y")], SWAP[0], placed(x=["b"])
    plan = vp.plan(*case)
    assert (replay(*case, plan), plan.interrupted) == ([], ["y"])


def test_the_command(tmp_path):
    services = [single("x"), single("y")]
    files = [tmp_path / name for name in ("rack.graphml", "services.json", "old.csv", "new.json")]
    vp.write_topology(rack([10] * 3), files[0])
    vp.write_services(services, files[1])
    vp.write_placement(placed(x=["a"], y=["b"], old=["c"]), files[2], [*services, single("old")])
    vp.write_placement(SWAP[1], files[3], services)
    found = vnfpp_json("plan", *files)
    assert (found["moves"], len(found["steps"]), found["interrupted"]) == (2, 7, [])
    assert found["steps"][0] == {"action": "stop", "service": "old", "vnf": 0, "server": "c"}
    said = vnfpp("plan", *files)
    assert "1 service is gone: 'old'" in said.stderr
    assert "2 moves in 7 steps" in said.stdout
    assert "0 firewall     c       temporary" in said.stdout
    assert "interrupts the service" in vnfpp("plan", *files, "--drain=c", status=1).stdout
    assert "Nothing to do" in vnfpp("plan", *files[:2], files[3], files[3]).stdout
    assert "old.csv" in vnfpp("plan", *files[:2], files[3], files[2], status=2).stderr
    vp.write_placement(placed(x=["a"], y=["a"]), files[3], services)
    assert "10 over its capacity" in vnfpp("plan", *files, status=1).stderr


@pytest.mark.parametrize(("cores", "ram"), [(15, 100), (100, 15)])
def test_no_plan_leads_to_a_server_that_is_overfull_in_any_resource(cores, ram):
    services = [single(name, sizes={"ram": 10}) for name in "xy"]
    graph = rack([cores] * 2, [ram] * 2)
    with pytest.raises(vp.InfeasibleError, match="overfills a server"):
        vp.plan(graph, services, placed(x=["a"], y=["b"]), placed(x=["a"], y=["a"]))
