// The tables of the chosen placement, and of the failures.

const PLACES = ["VNFs", "Nodes", "Links", "Propagation"];
const [packets, waitText] = [inUnit("packets"), inUnit("wait")];
const orDash = (format) => (value) => (value === null ? "–" : format(value));
const loadMeter = (load) => meter(load, percent(load), load >= 0.95 ? "tight" : "");
const dropsText = (rate) =>
  rate < data.negligible.loss * data.typicalRate ? "none" : packets(rate);

function fillTable(id, rows, note = "") {
  const card = find(id);
  if (!card) return;
  card.querySelector("tbody").replaceChildren(...rows.map(tableRow));
  card.querySelector(".scroll").hidden = !rows.length;
  card.querySelector(".note").textContent = note;
}

/** A bar in the colours of the places where a figure arises. */
function partsBar(parts) {
  const total = parts.reduce((sum, part) => sum + part);
  const pieces = parts.map((part, place) => {
    const share = part / total || 0;
    const title = `${PLACES[place]}: ${Math.round(100 * share)}%`;
    return html("i", { class: `place${place}`, style: `width:${100 * share}%`, title });
  });
  return html("span", { class: "parts" }, ...pieces);
}

const serviceButton = (service, text = data.services[service]) =>
  html("button", { "data-service": service }, text);

function serviceRow([service, instances, latency, loss, parts]) {
  const figures = [whole(instances), FORMATS[0](latency), lossFigure(loss)];
  return [serviceButton(service), ...figures, partsBar(parts)];
}

function vnfRow([service, instance, place, server, load, wait, loss]) {
  const name = `${data.services[service]}[${instance}]/${data.chains[service][place][0]}`;
  const figures = [loadMeter(load), waitText(wait), lossFigure(loss)];
  return [serviceButton(service, name), data.nodes[server], ...figures];
}

function nodeRow([node, busy, traffic, loss, ...dropped]) {
  const figures = [meter(busy), packets(traffic), lossFigure(loss), ...dropped.map(dropsText)];
  return [data.nodes[node], ...figures];
}

function linkRow([from, to, utilisation, bits, loss]) {
  const name = `${data.nodes[from]} → ${data.nodes[to]}`;
  return [name, loadMeter(utilisation), inUnit("bits")(bits), lossFigure(loss)];
}

function marginRow([number, value, spare]) {
  const [service, objective, limit] = data.limits[number];
  const margin = meter(spare, percent(spare), spare < 0.1 ? "tight" : "safe");
  const rule = ["max_latency", "max_loss"][objective];
  const exact = objective ? figure : FORMATS[0];
  const format = limit < data.negligible.loss ? exact : FORMATS[objective];
  return [data.services[service], rule, exact(limit, 10), format(value), margin];
}

function hostRow([server, { names, used }]) {
  const capacity = data.capacity[server];
  const text = [used, capacity].map((amount) => inUnit("capacity")(amount)).join(" of ");
  return [data.nodes[server], meter(used / capacity || 0, text), names.join(", ")];
}

function changeRow([service, place, from, to, what]) {
  const name = `${data.services[service]}/${data.chains[service][place][0]}`;
  return [name, what, ...[from, to].map((server) => data.nodes[server] ?? "–")];
}

function failureRow([name, down, loss, latency, limits]) {
  const outage = down ? html("span", { class: "tight" }, down) : "none";
  return [name, outage, lossFigure(loss), orDash(FORMATS[0])(latency), limits || "none"];
}

function fillTables(point, guests) {
  const fill = (table, row, ifEmpty, rows = point[table]) =>
    fillTable(`#${table}`, rows.map(row), rows.length ? "" : ifEmpty);
  const [shown, limits] = [point.margins.length, data.limitCount];
  const cut = `The tightest ${whole(shown)} of ${whole(limits)} limits.`;
  fillTable("#margins", point.margins.map(marginRow), shown < limits ? cut : "");
  const lossy = point.lossiest.filter(([, , , loss]) => loss >= data.negligible.loss);
  fill("slowest", serviceRow);
  fill("lossiest", serviceRow, "No service loses a measurable share of its packets.", lossy);
  fill("vnfs", vnfRow);
  fill("servers", nodeRow);
  fill("switches", nodeRow, "No switch has traffic.");
  fill("links", linkRow, "No link with a bandwidth has traffic.");
  const unlisted =
    "Too many to list. The picture shows them, and the exported placement names them.";
  const hosts = [...guests].sort(([a], [b]) => a - b);
  fillTable("#hosts", hosts.map(hostRow), point.layout ? "" : unlisted);
}

function fillChanges({ changes, changeCount, moves }) {
  let note = `Moves that count toward the budget: ${moves}. vnfpp plan puts all in a safe order.`;
  if (!changes) note = "This is the running placement. Choose another to see what moves.";
  else if (!changeCount) note = "Nothing differs from the running placement.";
  else if (changes.length < changeCount) {
    note = `The first ${whole(changes.length)} of ${whole(changeCount)}; vnfpp plan lists all.`;
  }
  fillTable("#changes", (changes ?? []).map(changeRow), note);
}
