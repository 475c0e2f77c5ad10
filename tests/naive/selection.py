"""Free capacity, spanning tables and placement-led decoding, in plain Python."""

from collections import Counter, defaultdict
from itertools import pairwise

import networkx as nx


class Ledger:
    """What each server holds."""

    def __init__(self, network):
        self.network = network
        self.size, self.ram = Counter(), Counter()

    def add(self, vnf, server, copies=1):
        self.size[server] += copies * vnf.size
        self.ram[server] += copies * vnf.sizes.get("ram", 0)

    def suitable(self, vnf, barred=()):
        network = self.network
        return [
            server
            for server in range(network.server_count)
            if self.size[server] + vnf.size <= network.capacity[server]
            and self.ram[server] + vnf.sizes.get("ram", 0) <= network.resources["ram"][server]
            and all(n in network.labels and network.labels[n][server] for n in vnf.requires)
            and server not in barred
        ]


def distances(network):
    """Return the graph and all its distances. Hops that break ties are their last digits."""
    graph = nx.empty_graph(network.node_count)
    for row, link in enumerate(network.links.tolist()):
        weight = 1 if network.weight is None else int(network.weight[row])
        graph.add_edge(*link, weight=1000 * weight + network.hops_break_ties)
    return graph, dict(nx.all_pairs_dijkstra_path_length(graph))


def barred_servers(service, chains):
    return {server for chain in chains for server in chain} if service.spread else set()


def spanning_rows(parents, lengths, free):
    """Return each node's rows, by neighbour or itself: the most free capacity and its distance.

    A neighbour with no server beyond it has no row.
    """
    tree = nx.Graph((node, parent) for node, parent in enumerate(parents) if parent >= 0)
    tree.add_nodes_from(range(len(parents)))
    tables = []
    for node in range(len(parents)):
        paths, beyond = nx.shortest_path(tree, node), defaultdict(list)
        for server, room in enumerate(free):
            links = pairwise(paths[server])
            distance = sum(lengths[a if parents[a] == b else b] for a, b in links)
            beyond[paths[server][:2][-1]].append((room, distance))
        tables.append({via: min(rows, key=row_rank) for via, rows in beyond.items()})
    return tables


def row_rank(row):
    return -row[0], row[1]


def repaired(network, vnfs, genotype):
    """Return the servers that hold each VNF, once the misfits are moved. Ties go to the left."""
    ledger, copies, misfits = Ledger(network), defaultdict(list), []
    for number, server in genotype:
        if server in ledger.suitable(vnfs[number]):
            ledger.add(vnfs[number], server)
            copies[number].append(server)
        else:
            misfits.append((number, server))
    for number, here in misfits:
        if servers := ledger.suitable(vnfs[number]):
            server = min(servers, key=lambda server: abs(server - here))
            ledger.add(vnfs[number], server)
            copies[number].append(server)
    return copies


def chain_sets(service, copies, chains=()):
    """Return each list of chains that taking nearest copies can give, however ties are broken."""
    if len(chains) == service.max_instances:
        return {chains}
    barred, partial, results = barred_servers(service, chains), [()], set()
    for servers in copies:
        servers = set(servers) - barred
        if not servers:
            return {chains}
        partial = [
            (*chain, server)
            for chain in partial
            for server in _nearest(servers, chain[-1] if chain else 0)
        ]
    for chain in partial:
        left = [list(servers) for servers in copies]
        for servers, server in zip(left, chain, strict=True):
            servers.remove(server)
        results |= chain_sets(service, left, (*chains, chain))
    return results


def _nearest(servers, here):
    gap = min(abs(server - here) for server in servers)
    return servers & {here - gap, here + gap}
