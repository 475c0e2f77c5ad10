// Shows the chosen placement.

const [chooser, serviceList] = [find("#chooser"), find("#services")];
let chosenId, point, guests, markPoint, picture;
// Until the reader chooses one, the page shows each placement's worst service.
let chosenService = null;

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
  const [traffic, load, loss, vnfLoad, vnfDropped] = point.particulars.nodes[node] ?? [];
  const forwarding = load ? `: load ${percent(load)}, loss ${lossFigure(loss)}` : "";
  return [
    data.nodes[node] + (count > 1 ? ` and ${whole(count - 1)} more` : ""),
    stateNames(data.bandEdges)[state] + (state > FORWARDING ? " busy" : ""),
    data.picture.gateways.includes(node) && "A gateway",
    data.picture.sources.includes(node) && "A source",
    traffic && `Forwards ${packets(traffic)}${forwarding}`,
    vnfLoad && `Fullest VNF ${percent(vnfLoad)}; its VNFs drop ${dropsText(vnfDropped)}`,
    ...(names.length > 12 ? [...names.slice(0, 11), `and ${names.length - 11} more`] : names),
  ]
    .filter(Boolean)
    .join("\n");
}

function describeLink(link) {
  const names = data.picture.links[link].map((node) => data.nodes[node]);
  const state = stateAt(point.linkStates, link);
  const ways = point.particulars.links[link]?.map(([utilisation, bits, loss], way) => {
    const figures = `${percent(utilisation)}, ${inUnit("bits")(bits)}, loss ${lossFigure(loss)}`;
    return `To ${names[1 - way]}: ${figures}`;
  });
  const band = ["Idle", "No bandwidth counts"][state] ?? stateNames(data.bandEdges)[state];
  return [names.join(" – "), ...(ways ?? [band])].join("\n");
}

function worstService({ slowest, lossiest }) {
  return (lossiest[0][3] >= data.noticeableLoss ? lossiest : slowest)[0][0];
}

/** Shows the chosen service, and draws over the picture. */
function showParticulars() {
  const [number, overlay] = [chosenService ?? worstService(point), find("#overlay :checked").value];
  fillServiceList(serviceList, point, number);
  fillService(point, number);
  picture.under.replaceChildren();
  picture.over.replaceChildren();
  find("#picture").className = overlay;
  const draw = {
    load: () => drawEnds(picture),
    route: () => drawRoute(picture, serviceOf(point, number)),
    moves: () => drawEnds(picture) + drawMoves(picture, point),
  };
  find("#drawn").textContent = draw[overlay]();
}

function chooseService(number) {
  chosenService = Number(number);
  find("#overlay [value=route]").checked = true;
  showParticulars();
}

function show(id) {
  [chosenId, point] = [id, data.points[id]];
  if (id !== RUNNING) chooser.value = id;
  guests = guestsOf(point.layout ?? []);
  const titles = Object.keys(TITLES).filter((title) => TITLES[title] === id);
  find("#chosen").textContent = nameOf(id);
  find("#badges").replaceChildren(...titles.map((title) => html("span", {}, title)));
  const figures = [
    ...figuresOf(point.objectives).map((text) => [text]),
    [whole(point.serversOn), html("small", {}, ` of ${whole(data.serverCount)}`)],
    [whole(point.instances)],
  ];
  document
    .querySelectorAll("#figures dd")
    .forEach((cell, i) => cell.replaceChildren(...figures[i]));
  find("#bottleneck span").textContent = point.bottleneck;
  find(".command").style.visibility = id === RUNNING ? "hidden" : "";
  find("#command").textContent = data.command.join(id);
  find("#copy").textContent = "Copy";
  for (const row of find("#highlights tbody").rows) {
    row.classList.toggle("chosen", titles.includes(row.cells[0].textContent));
  }
  markPoint(id);
  picture.colour(point);
  fillTables(point, guests);
  fillChanges(point);
  showParticulars();
}

function fillHighlights() {
  const { recommended, ...others } = TITLES;
  const moves = (id) => (data.running ? [data.points[id]?.moves ?? ""] : []);
  for (const [title, id] of Object.entries({ recommended, ...others })) {
    const figures = [...figuresOf(data.points[id].objectives), ...moves(id)];
    const row = tableRow([html("button", {}, title), id === RUNNING ? "" : id, ...figures]);
    row.onclick = () => show(id);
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
    show(clicked);
    chooser.focus({ preventScroll: true });
  });
  const drawPicture = data.picture.blocks ? drawRackMap : drawNetwork;
  picture = drawPicture(find("#picture"), data, describeNode, describeLink);
  drawConvergence(document.querySelectorAll("#convergence svg"), data.history);
  show(id);
}

chooser.oninput = () => show(chooser.valueAsNumber);
find("#axis").onchange = () => draw();
find("#overlay").onchange = showParticulars;
serviceList.onchange = () => chooseService(serviceList.value);
find("main").addEventListener("click", ({ target }) => {
  if (!target.dataset.service) return;
  chooseService(target.dataset.service);
  find("#service").scrollIntoView({ block: "nearest" });
});
// The arrows step along the front from anywhere, but for where they already mean something.
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.metaKey || event.target.matches("input, select, .scroll")) return;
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

if (data.points.every(({ lossiest }) => lossiest[0][3] < data.negligible.loss)) {
  find("#lossiest").hidden = true;
  find("#slowest").classList.add("whole");
}
fillHighlights();
fillTable("#failures", data.failures.rows.map(failureRow), data.failures.leftOut);
drawLegend(find("#legend"), data);
draw(data.highlights.recommended);
let drawnWidth = find("main").clientWidth;
new ResizeObserver(([{ target }]) => {
  if (target.clientWidth !== drawnWidth) requestAnimationFrame(() => draw());
  drawnWidth = target.clientWidth;
}).observe(find("main"));
