// The tables of the chosen placement.

const PLACES = ["VNFs", "Nodes", "Links", "Propagation"];
const FIRST_ROWS = 300;
// The checker's, relative to a limit.
const TOLERANCE = 1e-7;
const OWNERS_OF = { bandwidth: ["link direction"], max_load: ["pool", "pools, counted by server"] };
const [packets, waitText] = [inUnit("packets"), inUnit("wait")];
const orDash = (format) => (value) => (value === null ? "–" : format(value));
const loadMeter = (load) => meter(load, percent(load), load >= 0.95 ? "tight" : "");
const dropsText = (rate) =>
  rate < data.negligible.loss * data.typicalRate ? "none" : packets(rate);

/** Thousands of rows are slow to show and to print, so a long table waits to be asked. */
function fillTable(id, items, cellsOf, note = "", most = FIRST_ROWS) {
  const card = find(id);
  if (!card) return;
  const [body, notes] = [card.querySelector("tbody"), card.querySelector(".note")];
  body.replaceChildren();
  for (const item of items.slice(0, most)) body.append(tableRow(cellsOf(item)));
  card.querySelector(".scroll").hidden = !items.length;
  notes.textContent = note;
  if (items.length <= most) return;
  const button = html("button", { class: "control" }, "Show them all");
  button.onclick = () => {
    fillTable(id, items, cellsOf, note, Infinity);
    card.querySelector(".scroll").focus();
  };
  notes.prepend(`The first ${whole(most)} of ${whole(items.length)} rows. `, button, " ");
}

/** A bar in the colours of the places where a figure arises. */
function partsBar(parts) {
  const pieces = parts.map((part, place) => {
    const share = part / sum(parts) || 0;
    const title = `${PLACES[place]}: ${Math.round(100 * share)}%`;
    return html("i", { class: `place${place}`, style: `width:${100 * share}%`, title });
  });
  return html("span", { class: "parts" }, ...pieces);
}

function serviceRow([service, instances, latency, loss, parts]) {
  const figures = [whole(instances), FORMATS[0](latency), lossFigure(loss)];
  return [serviceLink(service), ...figures, partsBar(parts)];
}

function vnfRow([service, instance, place, server, load, wait, loss]) {
  const [name, pool] = data.chains[service][place];
  const link =
    pool === NO_POOL
      ? nameLink("service", service, `${data.services[service]}[${instance}]/${name}`)
      : nameLink("pool", pool, `pool ${data.pools[pool]}`);
  return [link, nodeLink(server), loadMeter(load), waitText(wait), lossFigure(loss)];
}

function nodeRow([node, busy, traffic, loss, ...dropped]) {
  const figures = [meter(busy), packets(traffic), lossFigure(loss), ...dropped.map(dropsText)];
  return [nodeLink(node), ...figures];
}

function linkRow([from, to, utilisation, bits, loss]) {
  const name = [nodeLink(from), " → ", nodeLink(to)];
  return [name, loadMeter(utilisation), inUnit("bits")(bits), lossFigure(loss)];
}

function marginRow([number, value, spare, source]) {
  const [service, objective, limit] = data.limits[number];
  const excess = spare > -1 ? `${figure(-100 * spare, 3)}% over` : `${figure(1 - spare, 3)} times`;
  const margin =
    spare < -TOLERANCE
      ? html("span", { class: "tight" }, limit ? `broken: ${excess} the limit` : "broken")
      : meter(spare, percent(Math.max(spare, 0)), spare < 0.1 ? "tight" : "safe");
  const rule = ["max_latency", "max_loss"][objective];
  const exact = objective ? figure : FORMATS[0];
  const format = limit < data.negligible.loss ? exact : FORMATS[objective];
  const from = source === undefined ? [] : [", from its worst source, ", nodeLink(source)];
  return [[serviceLink(service), ...from], rule, exact(limit, 10), format(value), margin];
}

function hostRow([server, { guests, used }]) {
  const uses = usesOf(server, used).map(([share, text]) => meter(share, text));
  return [nodeLink(server), ...uses, someOf(guests, guestLink, 40)];
}

function poolRow([pool, server, copies, traffic, load, wait, loss]) {
  const figures = [packets(traffic), loadMeter(load), waitText(wait), lossFigure(loss)];
  const state = traffic ? figures : ["stands by", "", "", ""];
  return [nameLink("pool", pool), nodeLink(server), whole(copies), ...state];
}

function billRows({ servers, vnfs, energy: [kwh, price, cost] }, total) {
  const row = (item, which, count, ...amounts) => {
    return [item, which, whole(count), ...(data.hasPrices ? amounts.map(money) : [])];
  };
  return [
    ...(data.hasPrices ? [[html("b", {}, "Total"), "", "", "", html("b", {}, money(total))]] : []),
    ...servers.map(([model, site, nodes, ...figures]) => {
      const item = `Servers${model && ` of model ${model}`}${site && ` at ${site}`}`;
      return row(item, someOf(nodes, nodeLink, 40), ...figures);
    }),
    ...vnfs.map(([name, ...figures]) => row("Copies of", linked(name, "pool"), ...figures)),
    ...(price ? [row("Energy", "kWh", kwh, price, cost)] : []),
  ];
}

function failedPart([kind, name]) {
  const pieces = kind === "link" ? name.split(/( - )/) : [name];
  return html("span", {}, `${kind} `, ...pieces.map((piece) => linked(piece, "node")));
}

function failureRow([kind, name, down, cutOff, loss, latency, broken]) {
  const tally = (count) => html("b", { class: "tight" }, `${whole(count)}: `);
  const list = (services) => someOf(services, serviceLink, 4);
  const rules = broken.map(([rule, count, services], index) => [
    `${index ? "; " : ""}${rule} of `,
    services.length ? list(services) : counted(count, ...OWNERS_OF[rule]),
  ]);
  const count = sum(broken.map(([, each]) => each));
  return [
    kind ? failedPart([kind, name]) : "(none)",
    down.length ? [tally(down.length), list(down)] : "none",
    cutOff.length ? list(cutOff) : "none",
    ...[lossFigure(loss), orDash(FORMATS[0])(latency)],
    count ? [tally(count), ...rules.flat()] : "none",
  ];
}

function fillFailures({ failures }) {
  const { rows = [], verdict = "", kinds, tried, possible, hasLoneLinks } = failures ?? {};
  const notes = [
    `Failed in turn: ${kinds}.`,
    `Listed are the worst ${whole(rows.length - 1)}; vnfpp failures --json has all.`,
    hasLoneLinks && "A node's only link is not listed, since it fails with the node.",
    "No placement can help traffic that is cut off.",
    tried < possible &&
      `To save time, only ${whole(tried)} of ${whole(possible)} were tried: those that most ` +
        "services and most traffic depend on. There may be worse ones.",
  ];
  const note = failures ? notes.filter(Boolean).join(" ") : onlyMarked("failures");
  fillTable("#failures", rows, failureRow, note);
  find("#failures .lead").textContent = verdict;
}

/** Puts links in a row of plans/wording.py. */
function stepRow([steps, action, service, vnf, server, note]) {
  const path = note.split(/(along |, | with weight .*)/).map((piece) => linked(piece, "node"));
  const copies = vnf.split(/(, [\d,]+ copies$)/).map((piece) => linked(piece, "pool"));
  return [steps, action, linked(service, "service"), copies, linked(server, "node"), path];
}

function fillPlan({ plan, moves }) {
  if (!data.running) return;
  const { rows = [], rowCount, lead = "", warnings = [] } = plan ?? {};
  let note = plan ? "" : NOT_WHOLE;
  if (moves === undefined) note = "This is the running placement. Choose another to see its plan.";
  if (rows.length < rowCount) {
    note = `The page holds ${whole(rows.length)} of ${whole(rowCount)} rows; vnfpp plan has all.`;
  }
  fillTable("#plan", rows, stepRow, note);
  const alarms = warnings.map((text) => html("span", { class: "tight" }, ` ${text}`));
  find("#plan .lead").replaceChildren(lead, ...alarms);
}

function fillTables(point, inventory) {
  const fill = (table, row, ifEmpty, rows) =>
    fillTable(`#${table}`, rows, row, rows.length ? "" : ifEmpty);
  const rank = (table, row, ifEmpty, rows = point[table]) => {
    const note = rows.length < data.ranked ? "" : `At most ${data.ranked} are listed.`;
    fillTable(`#${table}`, rows, row, rows.length ? note : ifEmpty);
  };
  const [shown, limits] = [point.margins.length, data.limitCount];
  const cut = `The page holds the tightest ${whole(shown)} of ${whole(limits)} limits.`;
  fillTable("#margins", point.margins, marginRow, shown < limits ? cut : "");
  const lossy = point.lossiest.filter(([, , , loss]) => loss >= data.negligible.loss);
  rank("slowest", serviceRow);
  rank("lossiest", serviceRow, "No service loses a measurable share of its packets.", lossy);
  rank("vnfs", vnfRow);
  rank("servers", nodeRow);
  rank("switches", nodeRow, "No switch has traffic.");
  rank("links", linkRow, "No link with a bandwidth has traffic.");
  fill("bill", (cells) => cells, NOT_WHOLE, point.bill ? billRows(point.bill, point.cost) : []);
  fill("hosts", hostRow, NOT_WHOLE, [...(inventory?.hosts ?? [])]);
  fill("pools", poolRow, inventory ? "No pool has a copy." : NOT_WHOLE, inventory?.pools ?? []);
  fillFailures(point);
  fillPlan(point);
}
