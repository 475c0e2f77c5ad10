// Shows the chosen placement, and follows what the reader does.

const [chooser, serviceList, search] = ["#chooser", "#services", "#search"].map(find);
let chosenId, point, inventory, markPoint, picture;
// Until the reader chooses one, the page shows each placement's worst service.
let chosenService = null;
// The kind and the number of the node or pool that the panel under the picture describes.
let found = null;

function describeNode(node, shape, count) {
  const guests = inventory?.hosts.get(node)?.guests ?? [];
  const names = guests.map(({ text, copies }) => text + times(copies));
  if (names.length > 12) names.splice(11, Infinity, `and ${names.length - 11} more: click for all`);
  const lines = nodeLines(point, inventory, node, shape, count);
  return [data.nodes[node], ...lines, ...names].join("\n");
}

function describeLink(link) {
  const ends = data.picture.links[link].map((node) => data.nodes[node]);
  return [ends.join(" – "), ...linkLines(point, link)].join("\n");
}

function worstService({ slowest, lossiest }) {
  return (lossiest[0][3] >= data.noticeableLoss ? lossiest : slowest)[0][0];
}

function showFound() {
  find("#found").hidden = !found;
  if (!found) return;
  const { kind, number } = found;
  const [title, ...paragraphs] =
    kind === "pool"
      ? aboutPool(inventory, number)
      : aboutNode(point, inventory, number, picture.shapeOf(number));
  const texts = paragraphs.filter(Boolean).map((pieces) => html("p", {}, ...pieces));
  find("#found").replaceChildren(html("h3", {}, title), ...texts);
  if (kind === "node") markNode(picture, number);
}

/** Shows the chosen service and what was found, and draws over the picture. */
function showParticulars() {
  const [number, overlay] = [chosenService ?? worstService(point), find("#overlay :checked").value];
  const service = serviceOf(point, inventory, number);
  fillServiceList(serviceList, point, number);
  fillService(point, number, service);
  picture.under.replaceChildren();
  picture.over.replaceChildren();
  find("#picture").className = overlay;
  const draw = {
    load: () => drawEnds(picture),
    copies: () => drawEnds(picture) + drawCopies(picture, inventory, found),
    route: () => drawRoute(picture, service),
    moves: () => drawEnds(picture) + drawMoves(picture, point),
  };
  find("#drawn").textContent = draw[overlay]();
  showFound();
}

/** Goes to a service, a pool or a node. */
function choose(kind, number) {
  const overlay = { service: "route", pool: "copies" }[kind];
  if (overlay) find(`#overlay [value=${overlay}]`).checked = true;
  if (kind === "service") chosenService = number;
  found = kind === "service" ? null : { kind, number };
  showParticulars();
}

function exportCommand(id) {
  if (!data.command) return `result[${id}]`;
  return `${data.command} ${id} --expect ${data.fingerprints[id]} -o placement.json`;
}

function show(id) {
  [chosenId, point] = [id, data.points[id]];
  if (id !== RUNNING) chooser.value = id;
  inventory = point.inventory && inventoryOf(point.inventory);
  const titles = Object.keys(TITLES).filter((title) => TITLES[title] === id);
  for (const each of document.querySelectorAll(".chosen-name")) each.textContent = nameOf(id);
  find("#badges").replaceChildren(...titles.map((title) => html("span", {}, title)));
  const figures = [
    ...figuresOf(point.objectives).map((text) => [text]),
    [whole(point.serversOn), html("small", {}, ` of ${whole(data.serverCount)}`)],
    [whole(point.instances)],
  ];
  document
    .querySelectorAll("#figures dd")
    .forEach((cell, i) => cell.replaceChildren(...figures[i]));
  find("#bottleneck span").replaceChildren(...withLinks(point.bottleneck));
  find(".command").style.visibility = id === RUNNING ? "hidden" : "";
  find("#command").textContent = exportCommand(id);
  find("#copy").textContent = "Copy";
  for (const row of find("#highlights tbody").rows) {
    row.classList.toggle("chosen", titles.includes(row.cells[0].textContent));
  }
  markPoint(id);
  picture.colour(point);
  fillSummary(point, id === RUNNING);
  fillTables(point, inventory);
  showParticulars();
}

/** Shows a placement, and keeps it in the address for a reload. */
function choosePlacement(id) {
  show(id);
  history.replaceState(null, "", `#placement=${id}`);
}

function addressedPlacement() {
  const id = Number(/^#placement=(\d+)$/.exec(location.hash)?.[1]);
  return id in data.points ? id : data.highlights.recommended;
}

function fillHighlights() {
  const { recommended, ...others } = TITLES;
  const moves = (id) => (data.running ? [data.points[id]?.moves ?? ""] : []);
  for (const [title, id] of Object.entries({ recommended, ...others })) {
    const figures = [...figuresOf(data.points[id].objectives), ...moves(id)];
    const row = tableRow([html("button", {}, title), id === RUNNING ? "" : id, ...figures]);
    row.onclick = () => choosePlacement(id);
    find("#highlights tbody").append(row);
  }
  const [bounds, estimates] = data.bounds;
  const footer = [
    ["lower bound", "", ...figuresOf(bounds)],
    ["gap", "", ...data.gaps.map((gap) => percent(gap / 100))],
    ["estimate", "", ...figuresOf(estimates)],
  ];
  find("#highlights tfoot").append(...footer.map((cells) => tableRow([...cells, ...moves()])));
}

function draw(id = chosenId) {
  const vertical = Number(find("#axis :checked").value);
  markPoint = drawFront(find("#front"), data, vertical, (clicked) => {
    choosePlacement(clicked);
    chooser.focus({ preventScroll: true });
  });
  const drawPicture = data.picture.blocks ? drawRackMap : drawNetwork;
  picture = drawPicture(find("#picture"), data, describeNode, describeLink);
  drawConvergence(document.querySelectorAll("#convergence svg"), data.history);
  find("#answers").style.removeProperty("--least");
  show(id);
}

const stepOf = ({ key, altKey, metaKey }) =>
  altKey || metaKey ? 0 : ({ ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0);

chooser.oninput = () => choosePlacement(chooser.valueAsNumber);
// Enter follows a name, and the arrows step along the front while nothing has the focus.
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.dataset.kind) event.target.click();
  if (event.target !== document.body || !stepOf(event)) return;
  chooser.stepUp(stepOf(event));
  choosePlacement(chooser.valueAsNumber);
});
addEventListener("hashchange", () => show(addressedPlacement()));
find("#axis").onchange = () => draw();
find("#overlay").onchange = showParticulars;
serviceList.onchange = () => choose("service", Number(serviceList.value));
find("#picture").onclick = (event) => {
  const node = picture.nodeAt(pointerIn(find("#picture"), event));
  if (node !== undefined) return choose("node", node);
  found = null;
  showParticulars();
};
find("#picture").onkeydown = (event) => {
  if (!stepOf(event)) return;
  const { nodes, shapeOf } = picture;
  const shape = (found?.kind === "node" ? shapeOf(found.number) : null) ?? -(stepOf(event) > 0);
  choose("node", nodes.at((shape + stepOf(event)) % nodes.length));
};
search.oninput = () => find("#matches").replaceChildren(...matchesOf(search.value));
search.onkeydown = (event) => {
  if (event.key === "Enter") find("#matches a")?.click();
};
document.body.addEventListener("click", ({ target }) => {
  const { kind, number } = target.dataset;
  find("#matches").replaceChildren();
  if (target === search) search.oninput();
  if (!kind) return;
  choose(kind, Number(number));
  const answer = find(kind === "service" ? "#service" : "#found");
  answer.focus({ preventScroll: true });
  for (const part of [find("#picture"), answer]) part.scrollIntoView({ block: "nearest" });
});
find("#copy").onclick = ({ target }) => {
  getSelection().selectAllChildren(find("#command"));
  navigator.clipboard?.writeText(find("#command").textContent).then(
    () => (target.textContent = "Copied"),
    () => (target.textContent = "Selected"),
  );
};

if (data.points.every(({ lossiest }) => lossiest[0][3] < data.negligible.loss)) {
  find("#lossiest").hidden = true;
  find("#slowest").classList.add("whole");
}
const names = Object.values(NAMES).flatMap(Object.values);
find("main").classList.toggle("long-names", names.some((name) => name.length > LONGEST_LABEL));
fillHighlights();
find("#running div")?.append(...data.running.map((text) => html("p", {}, ...withLinks(text))));
drawLegend(find("#legend"), data);
draw(addressedPlacement());
let drawnWidth = find("main").clientWidth;
new ResizeObserver(([{ target }]) => {
  // On paper the drawings are scaled, and what the reader has unfolded must stay so.
  if (matchMedia("print").matches) return;
  if (target.clientWidth !== drawnWidth) requestAnimationFrame(() => draw());
  drawnWidth = target.clientWidth;
}).observe(find("main"));
