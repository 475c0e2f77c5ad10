"""`vnfpp plan` and `vp.plan`. Every plan is replayed, step by step, with plain code."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import repeat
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


def copies(placement, servers, chains):
    """Count by service, position, server and pool, as steps name them."""
    found = Counter({(None, None, row.server, row.pool): row.copies for row in placement.pools})
    for instance in placement.instances:
        for key in stops(instance, chains):
            found[key] += not (key[3] and placement.pools)
    return Counter({key: count for key, count in found.items() if count and key[2] in servers})


def stops(instance, chains):
    chain = chains.get(instance.service, [])
    pools = [vnf.pool for vnf in chain] if len(chain) == len(instance.servers) else repeat(None)
    return [
        (None, None, server, pool) if pool else (instance.service, position, server, None)
        for position, (server, pool) in enumerate(zip(instance.servers, pools, strict=False))
    ]


def by_service(placement):
    found = defaultdict(list)
    for instance in placement.instances:
        found[instance.service].append(instance)
    return found


def moments(graph, services, old, plan):
    """Yield the copies that run and the instances in use, before and after each step."""
    chains = {service.name: service.vnfs for service in services}
    running, steered = copies(old, graph.vs["name"], chains), by_service(old)
    assert [each.after for each in plan.steering] == sorted(each.after for each in plan.steering)
    for done, step in enumerate([*plan.steps, None]):
        for entry in plan.steering:
            if entry.after == done:
                assert Counter(entry.instances) != Counter(steered[entry.service])
                steered[entry.service] = entry.instances
        yield None, running, steered
        if step:
            key = step.service, step.vnf, step.server, step.pool
            running[key] += {"start": 1, "stop": -1}[step.action]
            assert running[key] >= 0
            yield step, running, steered


def replay(graph, services, old, new, plan):
    """Check every promise of a plan. Return the starts on servers where the VNF does not stay."""
    nodes, chains = {node["name"]: node for node in graph.vs}, {s.name: s.vnfs for s in services}
    vnfs = {(s, n, None): vnf for s, chain in chains.items() for n, vnf in enumerate(chain)}
    vnfs |= {(None, None, vnf.pool): vnf for vnf in vnfs.values() if vnf.pool}
    retired = {i.service for i in old.instances if len(i.servers) != len(chains.get(i.service, []))}
    before, wanted = copies(old, nodes, chains), copies(new, nodes, chains)
    obsolete = Counter(
        {k: n for k, n in before.items() if k[0] in retired or (*k[:2], k[3]) not in vnfs}
    )
    assert plan.moves == (before - obsolete - wanted).total()
    continuing = by_service(old).keys() - retired
    up = {i.service for i in old.instances if set(i.servers) <= nodes.keys()} - retired
    interrupted, detours = set(), []
    for step, running, steered in moments(graph, services, old, plan):
        used = Counter(key for each in steered.values() for i in each for key in stops(i, chains))
        assert all(running[key] >= (1 if key[3] else count) for key, count in used.items())
        interrupted |= {service for service in up if not steered[service]}
        if step is None:
            continue
        key, kind = (step.service, step.vnf, step.server, step.pool), (step.service, step.vnf)
        if step.action == "stop" and obsolete[key]:
            obsolete[key] -= 1
        elif step.action == "stop":
            if not any((k[:2], k[3]) == (kind, step.pool) for k in running.elements()):
                users = {s for s in continuing if step.pool in {v.pool for v in chains[s]}}
                interrupted |= users if step.pool else {step.service}
        else:
            assert not any(each[2] == step.server for each in obsolete.elements())
            node = nodes[step.server]
            held = [vnfs[s, n, pool] for s, n, at, pool in running.elements() if at == step.server]
            assert sum(vnf.size for vnf in held) <= node["capacity"] + 1e-9
            assert sum(vnf.sizes.get("ram", 0) for vnf in held) <= node["capacity_ram"] + 1e-9
            assert set(vnfs[*kind, step.pool].requires) <= {node["labels"]}
            detours += [step] * (not wanted[key])
    assert (+running, +obsolete) == (wanted, Counter())
    assert Counter(i for each in steered.values() for i in each) == Counter(new.instances)
    assert sorted(plan.interrupted) == sorted(interrupted)
    return detours


def fullest_on_the_way(graph, services, old, plan):
    chains, fullest = {service.name: service.vnfs for service in services}, 0
    for _, running, steered in moments(graph, services, old, plan):
        loads = Counter()
        for service in services:
            total = sum(instance.weight for instance in steered[service.name])
            for number, instance in enumerate(steered[service.name]):
                for key, vnf in zip(stops(instance, chains), service.vnfs, strict=True):
                    load = service.arrival_rate * instance.weight / total / vnf.service_rate
                    loads[key if vnf.pool else (key, number)] += load / (
                        running[key] ** bool(vnf.pool)
                    )
        fullest = max([fullest, *loads.values()])
    return fullest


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
        for (service, position, server, _), count in copies(
            vp.Placement(instances), names, chains
        ).items():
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


def pooled_case(random, own_share, spare=1):
    """Both placements fill their servers, with copies that stand by. No copy is overloaded."""
    names = "abcd"[: random.randint(2, 4)]
    pools = [vp.VNF(name, 2, 5, pool=name) for name in "pqrs"[: random.randint(2, 4)]]
    services = [
        vp.Service(
            f"s{number}",
            random.choice([1, 2, 4] if own_share else [1, 4, 9]),
            [
                vp.VNF("own", 2, 5) if random.random() < own_share else random.choice(pools)
                for _ in range(random.randint(1, 3))
            ],
        )
        for number in range(random.randint(2, 5))
    ]
    chains = {service.name: service.vnfs for service in services}

    def placement():
        instances, loads = [], Counter()
        for service in services:
            weights = random.choices([1, 1, 2, 5], k=random.randint(1, 2))
            for weight in weights:
                path = random.choices(names, k=len(service.vnfs))
                instances.append(vp.Instance(service.name, path, weight))
                for vnf, server in zip(service.vnfs, path, strict=True):
                    loads[vnf.pool, server] += service.arrival_rate * weight / sum(weights) / 4.5
        rows = [vp.PoolCopies(*key, math.ceil(load)) for key, load in loads.items() if key[0]]
        return vp.Placement(instances, rows)

    def filled(placement, held):
        rows = Counter({(row.pool, row.server): row.copies for row in placement.pools})
        for name in names:
            rows[random.choice(placement.pools).pool, name] += most[name] - held[name]
        return replace(placement, pools=[vp.PoolCopies(*key, n) for key, n in (+rows).items()])

    old, new = placement(), placement()
    held = [Counter(k[2] for k in copies(each, names, chains).elements()) for each in (old, new)]
    most = held[0] | held[1] | Counter(names)
    if old.pools:
        old, new = filled(old, held[0]), filled(new, held[1])
    graph = rack([2 * most[name] for name in names] + [spare])
    if own_share and old.pools and random.random() < 0.5:  # A pool or a server is gone.
        lost = random.choice(names)
        instances = [
            replace(i, servers=["sold" if s == lost else s for s in i.servers])
            for i in old.instances
        ]
        rows = [replace(r, server="sold") if r.server == lost else r for r in old.pools]
        old = random.choice(
            [
                vp.Placement(instances, rows),
                vp.Placement(old.instances, [*old.pools, vp.PoolCopies("ended", lost, 2)]),
                vp.Placement(old.instances),
            ]
        )
    return graph, services, old, new


def test_every_plan_with_pools_keeps_its_promises():
    reached = Counter()
    for seed in range(80):
        case = pooled_case(Random(seed), own_share=0.4, spare=1 + seed % 2)
        plan = vp.plan(*case)
        known = {*case[2].instances, *case[3].instances}
        reached.update(
            detour=any(step.pool for step in replay(*case, plan)),
            interim=any(i not in known for entry in plan.steering for i in entry.instances),
            gone_pool=any(step.pool == "ended" for step in plan.steps),
            down=any(not entry.instances for entry in plan.steering),
            early=any(step.pool and "ahead" in step.note for step in plan.steps),
        )
    assert min(reached.values()) >= 3, reached


def test_pools_are_overloaded_on_the_way_only_where_too_few_copies_run(caplog):
    with_interim = 0
    for seed in range(60):
        graph, services, old, new = pooled_case(Random(seed), own_share=0)
        caplog.clear()
        plan = vp.plan(graph, services, old, new)
        replay(graph, services, old, new, plan)
        is_overloaded = fullest_on_the_way(graph, services, old, plan) > 1.02
        if not plan.interrupted:
            assert not is_overloaded or any("too few" in step.note for step in plan.steps)
            assert not is_overloaded or "on the way" in caplog.text
            with_interim += len(plan.steering) > len(services)
    assert with_interim >= 10


def test_with_room_to_spare_all_starts_come_first_and_traffic_is_steered_once():
    services = [vp.Service("gi", 12, [vp.VNF("dpi", 2, 5, pool="dpi"), vp.VNF("nat", 2, 20)])]
    old, new = (
        vp.Placement([vp.Instance("gi", [at, at])], [vp.PoolCopies("dpi", at, count)])
        for at, count in (("a", 3), ("b", 4))
    )
    plan = vp.plan(rack([10, 10]), services, old, new)
    assert [step.action for step in plan.steps] == ["start"] * 5 + ["stop"] * 4
    assert [(each.after, each.instances) for each in plan.steering] == [(5, list(new.instances))]


def test_of_two_vnfs_that_could_stop_early_the_one_with_copies_to_spare_does():
    for rates in ((8, 4), (4, 8)):
        services = [replace(single(n), arrival_rate=r) for n, r in zip("xy", rates, strict=True)]
        old, new = placed(x=["a", "c"], y=["b", "d"]), placed(x=["b", "c"], y=["a", "d"])
        plan = vp.plan(rack([10] * 4), services, old, new)
        assert plan.steps[0].service == "xy"[rates.index(4)]
        assert fullest_on_the_way(rack([10] * 4), services, old, plan) == 0.8


def test_a_gone_tenant_leaves_its_pool_running_and_a_renamed_pool_interrupts(caplog):
    services = [vp.Service("x", 1, [vp.VNF("fw", 2, 5, pool="fw"), vp.VNF("nat", 2, 5)])]
    new = vp.Placement(placed(x=["a a"]).instances, [vp.PoolCopies("fw", "a")])
    plan = vp.plan(
        rack([10]), services, replace(placed(x=["a a"], y=["a a"]), pools=new.pools), new
    )
    assert [(step.action, step.service, step.vnf) for step in plan.steps] == [("stop", "y", 1)]
    assert "'y[0]'" in caplog.text
    plan = vp.plan(rack([10]), services, replace(new, pools=[vp.PoolCopies("old", "a")]), new)
    assert [(step.action, step.pool) for step in plan.steps] == [("stop", "old"), ("start", "fw")]
    assert (plan.interrupted, [entry.after for entry in plan.steering]) == (["x"], [0, 2])


def test_a_vnf_that_leaves_its_pool_needs_a_copy_of_its_own():
    old = replace(placed(x=["a"]), pools=[vp.PoolCopies("firewall", "a")])
    plan = vp.plan(rack([10]), [single("x")], old, placed(x=["a"]))
    assert [(step.action, step.service) for step in plan.steps] == [("stop", None), ("start", "x")]


def test_the_command_steers_and_counts_the_copies_of_pools(tmp_path):
    services = [vp.Service("gi", 1, [vp.VNF("fw", 2, 5), vp.VNF("nat", 2, 5)])]
    files = [tmp_path / name for name in ("rack.graphml", "services.json", "old.json", "new.json")]
    vp.write_topology(rack([10] * 2), files[0])
    vp.write_services(services, files[1])
    vp.write_placement(placed(gi=["a b", "b a"]), files[2], services)
    vp.write_placement(placed(gi=["a a", "b b"]), files[3], services)
    found = vnfpp_json("plan", *files)
    paths = [{"servers": [name, name], "weight": 1} for name in "ab"]
    assert found["steps"] == []
    assert found["steering"] == [{"after": 0, "service": "gi", "instances": paths}]
    assert "and along b, b" in vnfpp("plan", *files).stdout
    rows = [vp.PoolCopies("fw", "a", 3), vp.PoolCopies("nat", "a")]
    vp.write_placement(replace(placed(gi=["a a"]), pools=rows), files[3], services)
    step = {"action": "start", "service": None, "vnf": None, "server": "a", "pool": "fw"}
    assert vnfpp_json("plan", *files, "--pool")["steps"][:2] == [step, step]
    assert "1-2   start   (pool)   fw, 2 copies" in vnfpp("plan", *files, "--pool").stdout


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
    pooled = [single(name, pool=name) for name in names]
    assert len(replay(roomy, pooled, old, new, vp.plan(roomy, pooled, old, new))) == 1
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
    for ends in ((SWAP[0], placed()), (placed(), SWAP[0])):
        replay(*case[:2], *ends, vp.plan(*case[:2], *ends))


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
