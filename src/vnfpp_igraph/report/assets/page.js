// Shows the chosen placement.

const chooser = find("#chooser");
let point, guests, markPoint, colourPicture;

/** Returns each server's VNFs and their total size. A layout is ~service, then a server per VNF. */
function guestsOf(layout) {
  const hosts = new Map();
  let service, position;
  for (const gene of layout) {
    if (gene < 0) {
      [service, position] = [~gene, 0];
      continue;
    }
    const [name, size] = data.chains[service][position++];
    if (!hosts.has(gene)) hosts.set(gene, { names: [], used: 0 });
    hosts.get(gene).names.push(`${data.services[service]}/${name}`);
    hosts.get(gene).used += size;
  }
  return hosts;
}

function describeNode(index, node, count) {
  const state = stateAt(point.states, index);
  const names = (count === 1 && guests.get(node)?.names) || [];
  return [
    data.nodes[node] + (count > 1 ? ` and ${whole(count - 1)} more` : ""),
    stateNames(data.bandEdges)[state] + (state > FORWARDING ? " busy" : ""),
    ...(names.length > 12 ? [...names.slice(0, 11), `and ${names.length - 11} more`] : names),
  ].join("\n");
}

function fillTable(id, rows, note = "") {
  const card = find(id);
  if (!card) return;
  card.querySelector("tbody").replaceChildren(...rows.map(tableRow));
  card.querySelector(".scroll").hidden = !rows.length;
  card.querySelector(".note").textContent = note;
}

function serviceRow([service, instances, latency, loss]) {
  return [data.services[service], whole(instances), FORMATS[0](latency), lossFigure(loss)];
}

function nodeRow([node, busy, traffic, loss]) {
  return [data.nodes[node], meter(busy), inUnit("packets")(traffic), lossFigure(loss)];
}

function linkRow([from, to, utilisation, bits, loss]) {
  const name = `${data.nodes[from]} → ${data.nodes[to]}`;
  return [name, meter(utilisation), inUnit("bits")(bits), lossFigure(loss)];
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

function fillTables() {
  const [shown, limits] = [point.margins.length, data.limitCount];
  const cut = `The tightest ${whole(shown)} of ${whole(limits)} limits; the rest have more to spare.`;
  fillTable("#margins", point.margins.map(marginRow), shown < limits ? cut : "");
  fillTable("#slowest", point.slowest.map(serviceRow));
  fillTable("#lossiest", point.lossiest.map(serviceRow));
  fillTable("#servers", point.servers.map(nodeRow));
  fillTable(
    "#switches",
    point.switches.map(nodeRow),
    point.switches.length ? "" : "No switch has traffic.",
  );
  const noLinks = "No link with a bandwidth has traffic.";
  fillTable("#links", point.links.map(linkRow), point.links.length ? "" : noLinks);
  const unlisted =
    "Too many to list. The picture shows them, and the exported placement names them.";
  const hosts = [...guests].sort(([a], [b]) => a - b);
  fillTable("#hosts", hosts.map(hostRow), point.layout ? "" : unlisted);
}

function show(id) {
  chooser.value = id;
  point = data.points[id];
  guests = guestsOf(point.layout ?? []);
  const titles = Object.keys(data.highlights).filter((title) => data.highlights[title] === id);
  find("#chosen").textContent = `Placement ${id}`;
  find("#badges").replaceChildren(...titles.map((title) => html("span", {}, title)));
  const figures = [
    ...figuresOf(point.objectives).map((text) => [text]),
    [whole(point.serversOn), html("small", {}, ` of ${whole(data.serverCount)}`)],
    [whole(point.instances)],
  ];
  document
    .querySelectorAll("#figures dd")
    .forEach((cell, i) => cell.replaceChildren(...figures[i]));
  find("#command").textContent = data.command.join(id);
  find("#copy").textContent = "Copy";
  for (const row of find("#highlights tbody").rows) {
    row.classList.toggle("chosen", titles.includes(row.cells[0].textContent));
  }
  markPoint(id);
  colourPicture(point.states);
  fillTables();
}

function fillHighlights() {
  const { recommended, ...extremes } = data.highlights;
  for (const [title, id] of Object.entries({ recommended, ...extremes })) {
    const figures = figuresOf(data.points[id].objectives);
    const row = tableRow([html("button", {}, title), id, ...figures]);
    row.onclick = () => show(id);
    find("#highlights tbody").append(row);
  }
  const { latency, loss, energy, latency_estimate, energy_estimate } = data.bounds;
  find("#highlights tfoot").append(
    tableRow(["lower bound", "", ...figuresOf([latency, loss, energy])]),
    tableRow(["gap", "", ...data.gaps.map((gap) => percent(gap / 100))]),
    tableRow(["estimate", "", ...figuresOf([latency_estimate, loss, energy_estimate])]),
  );
}

function draw(id = chooser.valueAsNumber) {
  const vertical = Number(find("#axis :checked").value);
  markPoint = drawFront(find("#front"), data, vertical, (clicked) => {
    show(clicked);
    chooser.focus({ preventScroll: true });
  });
  const drawPicture = data.picture.blocks ? drawRackMap : drawNetwork;
  colourPicture = drawPicture(find("#picture"), data, describeNode);
  drawConvergence(document.querySelectorAll("#convergence svg"), data.history);
  show(id);
}

chooser.oninput = () => show(chooser.valueAsNumber);
find("#axis").onchange = () => draw();
// The arrows step along the front from anywhere, but for where they already mean something.
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.metaKey || event.target.matches("input, .scroll")) return;
  chooser.stepUp(step);
  show(chooser.valueAsNumber);
});
find("#copy").onclick = ({ target }) => {
  getSelection().selectAllChildren(find("#command"));
  navigator.clipboard?.writeText(find("#command").textContent).then(
    () => (target.textContent = "Copied"),
    () => (target.textContent = "Selected"),
  );
};

fillHighlights();
drawLegend(find("#legend"), data);
draw(data.highlights.recommended);
let drawnWidth = find("main").clientWidth;
new ResizeObserver(([{ target }]) => {
  if (target.clientWidth !== drawnWidth) requestAnimationFrame(() => draw());
  drawnWidth = target.clientWidth;
}).observe(find("main"));
