// What is drawn over the picture: the services' ends, one service's route, copies and moves.

const [FORWARD, BACK] = [1, 2];
const [MOST_ARROWS, MOST_COUNTS] = [400, data.picture.links ? 100 : 40];
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Rings the sources and puts the gateways in diamonds, where the picture has them. */
function markEnds({ placeOf, radius }, gateways, sources) {
  const r = 1.3 * radius + 2;
  const placed = (nodes) => nodes.map(placeOf).filter(Boolean);
  const diamond = ([x, y], d = 1.25 * r) => `M${x - d} ${y}l${d} ${-d}l${d} ${d}l${-d} ${d}z`;
  return [
    ...placed(sources).map(([cx, cy]) => svg("circle", { class: "source", cx, cy, r })),
    ...placed(gateways).map((place) => svg("path", { class: "gateway", d: diamond(place) })),
  ];
}

/** Returns an arrow that keeps to its right, so that the two ways between two places both show. */
function arrow([ax, ay], [bx, by], { aside = 0, bulge = 0, thickness }) {
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [dx, dy] = [(bx - ax) / length, (by - ay) / length];
  const at = (along, right) => [ax + dx * along - dy * right, ay + dy * along + dx * right];
  const [middle, head] = [length / 2, 3 + thickness];
  const top = aside + bulge / 2;
  const tip = [at(middle + head, top), at(middle - head, top - head * 0.8)];
  return svg(
    "g",
    { class: "arrow" },
    svg("path", {
      d: `M${at(0, aside)}Q${at(middle, aside + bulge)} ${at(length, aside)}`,
      "stroke-width": thickness,
    }),
    svg("polygon", { points: [...tip, at(middle - head, top + head * 0.8)].join(" ") }),
  );
}

/** Returns where each server's badge goes: `rise` above it if there is room, or else nearby. */
function badgePlaces({ placeOf, radius, width, height }, servers, rise = 0) {
  const apart = data.picture.links ? Math.max(2 * radius, 17) : 44;
  const places = new Map();
  for (const server of servers.slice(0, MOST_ARROWS)) {
    const [x, y] = placeOf(server);
    const spiral = Array.from({ length: 40 }, (_, turn) => {
      const [reach, angle] = [0.7 * apart * Math.sqrt(turn), GOLDEN_ANGLE * turn];
      return [x + reach * Math.cos(angle), y - rise + reach * Math.sin(angle)];
    });
    const taken = [...places.values()];
    const isFree = ([u, v]) =>
      Math.min(u, v, width - u, height - v) > 8 && nearest(taken, [u, v], apart) < 0;
    places.set(server, spiral.find(isFree) ?? [x, y]);
  }
  return places;
}

function drawBadges({ placeOf, radius, under, over }, places, textOf) {
  const height = Math.max(2 * radius + 2, 15);
  for (const [server, [x, y]] of places) {
    const [text, [cx, cy]] = [textOf(server), placeOf(server)];
    const width = Math.max(height, 6 * text.length + 6);
    const leader = [svg("path", { d: `M${cx} ${cy}L${x} ${y}` }), svg("circle", { cx, cy, r: 2 })];
    const box = svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 3 });
    under.append(svg("g", { class: "leader" }, ...leader));
    over.append(svg("g", { class: "host" }, box, svg("text", { x, y: y + 3.5 }, text)));
  }
}

/** Returns a service's legs, as [from, to, packets for each that enters the service]. */
function legsOf({ number, instances, sources, ingress, egress }) {
  const total = sum(instances.map(({ traffic }) => traffic));
  const entries = sources.flatMap(({ node, traffic, fed }) => {
    const takers = fed.map((place) => instances[place]);
    const share = traffic / total / sum(takers.map(({ weight }) => weight));
    return takers.map(({ weight, vnfs }) => [node, vnfs[0].server, share * weight]);
  });
  const onward = instances.flatMap(({ traffic, vnfs }) => {
    const stops = [...vnfs.map(({ server }) => server), egress];
    let share = traffic / total;
    const first = [ingress, stops[0], share];
    const chain = data.chains[number];
    return [first, ...chain.map(([, , ratio], i) => [stops[i], stops[i + 1], (share *= ratio)])];
  });
  return [...entries, ...onward].filter(
    ([from, to, share]) => from !== to && Math.min(from, to) >= 0 && share > 0,
  );
}

/** Follows the ways that picture.py gives, splitting evenly. Returns [from, to, share] by link. */
function crossingsOf(legs) {
  const crossings = new Map();
  for (const target of new Set(legs.map(([, to]) => to))) {
    const next = data.picture.positions.map(() => []);
    const waiting = next.map(() => 0);
    data.picture.links.forEach(([one, other], link) => {
      const way = stateAt(data.picture.ways[target], link);
      if (way !== FORWARD && way !== BACK) return;
      const [from, to] = way === FORWARD ? [one, other] : [other, one];
      next[from].push(to);
      waiting[to]++;
    });
    const flow = next.map(() => 0);
    for (const [from, to, share] of legs) if (to === target) flow[from] += share;
    const ready = [...next.keys()].filter((node) => !waiting[node]);
    for (const from of ready) {
      for (const to of next[from]) {
        const [share, key] = [flow[from] / next[from].length, `${from} ${to}`];
        flow[to] += share;
        if (share) crossings.set(key, [from, to, share + (crossings.get(key)?.[2] ?? 0)]);
        if (!--waiting[to]) ready.push(to);
      }
    }
  }
  return [...crossings.values()];
}

/** Writes places in a chain, counted from 1, as "1–3" or "1,4". */
function placesText(places) {
  const sorted = [...places].sort((a, b) => a - b);
  const isRun = sorted.length > 2 && sorted.at(-1) - sorted[0] === sorted.length - 1;
  return isRun ? `${sorted[0]}–${sorted.at(-1)}` : sorted.join(",");
}

/** Each of these draws on the picture, and returns words for what it drew. */
function drawRoute(picture, service) {
  if (!service.instances.length) return "The page does not hold this service's route.";
  const { placeOf, radius, under, over } = picture;
  const hasLinks = Boolean(data.picture.links);
  const hosts = new Map();
  for (const { vnfs } of service.instances) {
    vnfs.forEach(({ server }, i) => hosts.set(server, (hosts.get(server) ?? new Set()).add(i + 1)));
  }
  const badges = badgePlaces(picture, [...hosts.keys()]);
  const endOf = (node) => (!hasLinks && badges.get(node)) || placeOf(node);
  const legs = legsOf(service).filter(([from, to]) => placeOf(from) && placeOf(to));
  const steps = hasLinks ? crossingsOf(legs) : legs.slice(0, MOST_ARROWS);
  const widest = Math.max(...steps.map(([, , share]) => share));
  for (const [from, to, share] of steps) {
    const thickness = 0.8 + (2.4 * share) / widest;
    const shape = hasLinks ? { aside: 0.25 * radius + 2 } : { bulge: 10 };
    const drawn = arrow(endOf(from), endOf(to), { ...shape, thickness });
    under.append(filled(drawn, { "data-step": `${from} ${to} ${share}` }));
  }
  const gateways = [...new Set([service.ingress, service.egress])].filter((node) => node >= 0);
  const sources = service.sources.map(({ node }) => node);
  over.append(...markEnds(picture, gateways, sources));
  drawBadges(picture, badges, (server) => placesText(hosts.get(server)));
  const chain = data.chains[service.number].map(([name], i) => `${i + 1} ${name}`).join(" → ");
  const isCut = hosts.size > MOST_ARROWS || (!hasLinks && legs.length > MOST_ARROWS);
  const arrows = steps.length ? "Wider arrows carry more of its packets." : "";
  return `${chain}. ${arrows}${isCut ? ` Only the first ${MOST_ARROWS} are drawn.` : ""}`;
}

function drawMoves(picture, { plan, moves }) {
  if (!plan) return moves === undefined ? "This is what runs today." : NOT_WHOLE;
  const { placeOf, under } = picture;
  const shown = plan.pairs.slice(0, MOST_ARROWS);
  const [gains, pairs] = [new Map(), new Map()];
  for (const [from, to] of shown) {
    if (from !== null) gains.set(from, (gains.get(from) ?? 0) - 1);
    if (to !== null) gains.set(to, (gains.get(to) ?? 0) + 1);
    if (from !== null && to !== null) pairs.set(`${from} ${to}`, [from, to]);
  }
  const badges = badgePlaces(picture, [...gains.keys()]);
  for (const pair of pairs.values()) {
    const [from, to] = pair.map((server) => badges.get(server) ?? placeOf(server));
    const upward = Math.sign(from[0] - to[0]) || 1;
    const bulge = upward * (40 + 0.3 * Math.hypot(from[0] - to[0], from[1] - to[1]));
    under.append(arrow(from, to, { bulge, thickness: 2 }));
  }
  const signed = (gain) => (gain < 0 ? `−${-gain}` : gain ? `+${gain}` : "±0");
  drawBadges(picture, badges, (server) => signed(gains.get(server)));
  if (!shown.length) return "No VNF starts or stops.";
  const cut = shown.length < plan.pairs.length ? ` Only the first ${shown.length} are drawn.` : "";
  return `Arrows are moves, and numbers the VNFs that a server gains or loses.${cut}`;
}

/** Counts on each server the copies of the pool that was found, or else of all pools. */
function drawCopies(picture, inventory, found) {
  if (!inventory) return NOT_WHOLE;
  const [isOne, counts] = [found?.kind === "pool", new Map()];
  for (const [pool, server, copies] of inventory.pools) {
    if (!isOne || pool === found.number) counts.set(server, (counts.get(server) ?? 0) + copies);
  }
  const fullest = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
  const places = badgePlaces(picture, fullest.slice(0, MOST_COUNTS), picture.radius + 9);
  drawBadges(picture, places, (server) => `${counts.get(server)}`);
  const which = isOne ? `the pool ${data.pools[found.number]}` : "pools";
  const cut = places.size < counts.size ? `, for the ${places.size} with most` : "";
  return `Numbers are the copies of ${which} on each server${cut}.`;
}

/** Rings a node, with lines across the picture that find it among thousands. */
function markNode({ placeOf, radius, width, height, over }, node) {
  if (!placeOf(node)) return;
  const [[cx, cy], r] = [placeOf(node), radius + 6];
  const across = `M0 ${cy}H${cx - r}M${cx + r} ${cy}H${width}`;
  const d = `${across}M${cx} 0V${cy - r}M${cx} ${cy + r}V${height}`;
  over.append(svg("circle", { class: "ring", cx, cy, r }));
  if (data.picture.blocks) over.append(svg("path", { class: "sights", d }));
}

function drawEnds(picture) {
  picture.over.append(...markEnds(picture, data.picture.gateways, data.picture.sources));
  return "";
}
