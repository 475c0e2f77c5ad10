// What runs where in a placement that the page holds whole, and what it says of a node or a pool.

const NO_POOL = -1;
const NOT_WHOLE =
  "To stay small, the page does not hold this placement whole. Choose the recommended one, or " +
  "export this one.";

/** Unpacks inventory.py's arrays. A guest is one service's VNF, or a pool, with its copies. */
function inventoryOf({ services, weights, servers, pools }) {
  const [hosts, paths] = [new Map(), data.services.map(() => [])];
  const add = (server, guest, demand) => {
    if (!hosts.has(server)) hosts.set(server, { guests: [], used: demand.map(() => 0) });
    const { guests, used } = hosts.get(server);
    const same = guests.find(({ text }) => text === guest.text);
    if (same) same.copies += guest.copies;
    else guests.push(guest);
    demand.forEach((amount, resource) => (used[resource] += amount * guest.copies));
  };
  const poolDemand = new Map(data.chains.flat().map(([, pool, , ...demand]) => [pool, demand]));
  for (const [number, server, copies] of pools) {
    const text = `pool ${data.pools[number]}`;
    add(server, { kind: "pool", number, text, copies }, poolDemand.get(number));
  }
  let next = 0;
  services.forEach((number, instance) => {
    const stops = servers.slice(next, (next += data.chains[number].length));
    paths[number].push({ weight: weights?.[instance] ?? 1, stops });
    data.chains[number].forEach(([name, pool, , ...demand], place) => {
      const text = `${data.services[number]}/${name}`;
      if (pool === NO_POOL) add(stops[place], { kind: "service", number, text, copies: 1 }, demand);
    });
  });
  return { hosts: new Map([...hosts].sort(([a], [b]) => a - b)), paths, pools };
}

const times = (copies) => (copies > 1 ? ` × ${whole(copies)}` : "");
const guestLink = ({ kind, number, text, copies }) =>
  nameLink(kind, number, text + times(copies));

/** Returns the share that a server uses of each resource, with words for it. */
function usesOf(server, used) {
  return data.resources.map(({ capacity, unit: [size, unit] }, resource) => {
    const [part, all] = [used[resource], Array.isArray(capacity) ? capacity[server] : capacity];
    const limit = all === null ? "" : ` of ${figure(all / size)}`;
    return [all ? part / all : 0, `${figure(part / size)}${limit} ${unit}`.trim()];
  });
}

/** Returns lines on a node, and on the square of a map if it stands for `count` servers. */
function nodeLines(point, inventory, node, shape, count = 1) {
  const state = shape === undefined ? null : stateAt(point.states, shape);
  const [traffic, load, loss, vnfLoad, vnfDropped] = point.particulars.nodes[node] ?? [];
  const forwarding = load ? `: load ${percent(load)}, loss ${lossFigure(loss)}` : "";
  const host = inventory?.hosts.get(node);
  const busy = stateNames(data.bandEdges)[state] + (state > FORWARDING ? " busy" : "");
  const others = `It shares a square with ${whole(count - 1)} more. The busiest: `;
  return [
    state === null ? "The map shows only servers" : (count > 1 ? others : "") + busy,
    data.picture.gateways.includes(node) && "A gateway",
    data.picture.sources.includes(node) && "A source",
    traffic && `Forwards ${packets(traffic)}${forwarding}`,
    vnfLoad && `Fullest VNF ${percent(vnfLoad)}; its VNFs drop ${dropsText(vnfDropped)}`,
    ...(host ? usesOf(node, host.used) : []).map(
      ([, text], resource) => `${data.resources[resource].title} used: ${text}`,
    ),
  ].filter(Boolean);
}

function linkLines(point, link) {
  const names = data.picture.links[link].map((node) => data.nodes[node]);
  const state = stateAt(point.linkStates, link);
  const ways = point.particulars.links[link]?.map(([utilisation, bits, loss], way) => {
    const figures = `${percent(utilisation)}, ${inUnit("bits")(bits)}, loss ${lossFigure(loss)}`;
    return `To ${names[1 - way]}: ${figures}`;
  });
  return ways ?? [["Idle", "No bandwidth counts"][state] ?? stateNames(data.bandEdges)[state]];
}

/** Each of these returns a title and some paragraphs, for the panel under the picture. */
function aboutNode(point, inventory, node, shape) {
  const guests = inventory?.hosts.get(node)?.guests;
  const lines = nodeLines(point, inventory, node, shape, data.picture.counts?.[shape]);
  const links = (data.picture.links ?? []).flatMap((ends, link) => {
    if (!data.hasBandwidths || !ends.includes(node)) return [];
    const other = nodeLink(ends[0] + ends[1] - node);
    return [html("span", {}, other, ` (${linkLines(point, link).join("; ")})`)];
  });
  const runs = guests ? ["Runs ", someOf(guests, guestLink, 24)] : ["It runs no VNF."];
  return [
    `${capitalised(nodeKind(node))} ${data.nodes[node]}`,
    node < data.serverCount && (inventory ? runs : [NOT_WHOLE]),
    [`${capitalised(lines.join(". "))}.`],
    links.length && ["Links: ", someOf(links, (link) => link, 2)],
  ];
}

function aboutPool(inventory, number) {
  const users = [...data.chains.keys()].filter((service) =>
    data.chains[service].some(([, pool]) => pool === number),
  );
  const rows = inventory?.pools.filter(([pool]) => pool === number) ?? [];
  const total = counted(sum(rows.map(([, , copies]) => copies)), "copy", "copies");
  const home = ([, server, copies, traffic, load]) => {
    const state = traffic ? `load ${percent(load)}` : "standing by";
    return html("span", {}, nodeLink(server), ` × ${whole(copies)} (${state})`);
  };
  return [
    `Pool ${data.pools[number]}`,
    inventory ? [`${total}: `, someOf(rows, home)] : [NOT_WHOLE],
    ["Used by ", someOf(users, serviceLink)],
  ];
}
