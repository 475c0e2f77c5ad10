// The picture of the network: a drawing, or a map of racks. Each returns a function to colour it.

const [OFF, FORWARDING] = [0, 1];
const STATE_COLOURS = [
  "#eceef1",
  "#f3c877",
  "#bfe0f5",
  "#92c6ea",
  "#62a7db",
  "#3a85c6",
  "#1f5fa6",
  "#12356b",
];

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Each character holds two states, as content.py packs them. */
function stateAt(states, index) {
  const pair = states.charCodeAt(index >> 1) - "?".charCodeAt(0);
  return index % 2 ? pair % 8 : pair >> 3;
}

function stateNames(bandEdges) {
  const edges = [0, ...bandEdges, 1].map((edge) => Math.round(100 * edge));
  const bands = edges.slice(1).map((edge, band) => `${edges[band]}–${edge}%`);
  return ["Off", "Forwarding only", ...bands];
}

function drawLegend(legend, { bandEdges }) {
  const keys = stateNames(bandEdges).map((name, state) =>
    html("span", {}, html("i", { style: `background:${STATE_COLOURS[state]}` }), name),
  );
  legend.replaceChildren(...keys.slice(0, 2), html("div", {}, "Busy", ...keys.slice(2)));
}

function drawNetwork(holder, { picture, nodes, serverCount }, describe) {
  const [width, margin] = [holder.clientWidth, 26];
  const [wide, tall] = [0, 1].map((axis) => Math.max(...picture.positions.map((p) => p[axis])));
  const zoom = Math.min((width - 2 * margin) / wide, 400 / tall, width);
  const height = tall * zoom + 2 * margin;
  const places = picture.positions.map(([x, y]) => [
    (width - wide * zoom) / 2 + x * zoom,
    height - margin - y * zoom,
  ]);
  const gaps = places.map(([x, y], node) =>
    Math.min(...places.map(([u, v], other) => (other === node ? 999 : Math.hypot(x - u, y - v)))),
  );
  const radius = Math.max(2.5, Math.min(11, 0.43 * median(gaps)));
  const links = picture.links.map(([a, b]) => svg("path", { d: `M${places[a]}L${places[b]}` }));
  const shapes = places.map(([x, y], node) =>
    node < serverCount
      ? svg("rect", { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, rx: 2 })
      : svg("circle", { cx: x, cy: y, r: radius * (serverCount < 60 ? 1.25 : 1) }),
  );
  const labels = places.flatMap(([x, y], node) => {
    const fits = places.length <= 60 && 6.5 * nodes[node].length < Math.min(gaps[node] + 2, 130);
    const dy = node < serverCount ? radius + 12 : -1.25 * radius - 5;
    return fits ? [svg("text", { x, y: y + dy }, nodes[node])] : [];
  });
  const drawing = svg(
    "svg",
    { height, role: "img", "aria-label": "The network: squares are servers, circles switches" },
    svg("g", { class: "links" }, ...links),
    svg("g", { class: "nodes" }, ...shapes),
    svg("g", { class: "labels" }, ...labels),
  );
  holder.replaceChildren(drawing);
  explainOnHover(drawing, places, radius + 8, (node) => describe(node, node, 1));
  return (states) => {
    shapes.forEach((shape, node) =>
      shape.setAttribute("fill", STATE_COLOURS[stateAt(states, node)]),
    );
    links.forEach((link, index) => {
      link.classList.toggle(
        "off",
        picture.links[index].some((n) => stateAt(states, n) === OFF),
      );
    });
  };
}

/** Sets blocks of squares in lines, like words. Returns each square's column and row. */
function flowBlocks(blocks, columns) {
  const typical = median(blocks);
  // The squarest shape that a typical block fills, if there is one.
  let depth = Math.ceil(Math.sqrt(typical));
  for (let tried = depth; tried <= 2 * Math.sqrt(typical); tried++) {
    if (typical % tried === 0 && typical % depth) depth = tried;
  }
  const cells = [];
  let [column, row] = [0, 0];
  const newLine = () => ([column, row] = [0, row + depth + 0.7]);
  for (const size of blocks) {
    const span = Math.ceil(size / depth);
    if (column + span > columns && span <= columns) newLine();
    for (let square = 0; square < size; square++) {
      if (square % depth === 0 && column + 1 > columns) newLine();
      cells.push([column, row + (square % depth)]);
      if (square % depth === depth - 1 || square === size - 1) column++;
    }
    column += 0.7;
  }
  return { cells, rows: row + depth };
}

function drawRackMap(holder, { picture }, describe) {
  const width = holder.clientWidth;
  let [pitch, flow] = [21, null];
  do flow = flowBlocks(picture.blocks, width / --pitch);
  while (pitch > 3 && flow.rows * pitch > 420);
  const [height, density] = [Math.ceil(flow.rows * pitch), devicePixelRatio];
  const canvas = html("canvas", {
    width: width * density,
    height: height * density,
    role: "img",
    "aria-label": "The servers, in blocks",
  });
  holder.replaceChildren(canvas);
  const centres = flow.cells.map((cell) => cell.map((place) => (place + 0.5) * pitch));
  explainOnHover(canvas, centres, pitch, (i) => describe(i, picture.first[i], picture.counts[i]));
  const pen = canvas.getContext("2d");
  const side = Math.ceil((pitch > 4 ? pitch - 1 : pitch) * density);
  const corners = flow.cells.map((cell) =>
    cell.map((place) => Math.round(place * pitch * density)),
  );
  return (states) =>
    corners.forEach(([x, y], square) => {
      pen.fillStyle = STATE_COLOURS[stateAt(states, square)];
      pen.fillRect(x, y, side, side);
    });
}
