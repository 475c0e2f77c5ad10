// The picture of the network: a drawing, or a map of racks. Each gives a function to colour it,
// the node of each shape and the shape and place of each node, its size, and layers to draw on.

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

const LINK_COLOURS = [
  "#d8dde5",
  "#93a1b3",
  "#9ad0b4",
  "#48ad7f",
  "#d4c531",
  "#f19a2c",
  "#e2582b",
  "#b3122b",
];

// The room for a bar over a block, in squares.
const BAR = data.hasBandwidths ? 1.1 : 0;
const [MOST_NAMED_OF_A_KIND, LONGEST_LABEL] = [70, 24];

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Each character holds two states, as content.py packs them. */
function stateAt(states, index) {
  const pair = states.charCodeAt(index >> 1) - "?".charCodeAt(0);
  return index % 2 ? pair % 8 : pair >> 3;
}

function stateNames(bandEdges) {
  const edges = [0, ...bandEdges].map((edge) => Math.round(100 * edge));
  const bands = edges.slice(1).map((edge, band) => `${edges[band]}–${edge}%`);
  return ["Off", "Forwarding only", ...bands, `over ${edges.at(-1)}%`];
}

function drawLegend(legend, { bandEdges, hasBandwidths, picture }) {
  const key = (name, attributes) => html("span", {}, html("i", attributes), name);
  const swatches = (colours, kind) =>
    stateNames(bandEdges).map((name, state) =>
      key(name, { class: kind, style: `background:${colours[state]}` }),
    );
  const [nodes, links] = [swatches(STATE_COLOURS, ""), swatches(LINK_COLOURS, "line")];
  const ends = [
    picture.gateways.length ? key("Gateway", { class: "gateway" }) : "",
    picture.sources.length ? key("Source", { class: "source" }) : "",
  ];
  const line = (title, keys) => html("div", {}, html("b", {}, title), ...keys);
  legend.replaceChildren(
    line("Busy", nodes.slice(2)),
    hasBandwidths ? line("Links", links.slice(2)) : "",
    line("", [...nodes.slice(0, 2), ...ends]),
  );
}

/** Returns the length of the start that some names share, up to the end of a word. */
function sharedLength([first, ...others]) {
  let length = 0;
  while (length < first.length && others.every((name) => name[length] === first[length])) length++;
  return first.slice(0, length).search(/[\p{L}\p{N}]*$/u);
}

/** Returns a function that shortens a long name: by the ends that all share, then in its middle. */
function shortenerOf(names) {
  const long = names.filter((name) => name.length > LONGEST_LABEL);
  const backward = long.map((name) => [...name].reverse().join(""));
  const [head, tail] = long.length > 1 ? [long, backward].map(sharedLength) : [0, 0];
  return (name, half) => {
    if (name.length <= LONGEST_LABEL) return name;
    const core = name.slice(head, name.length - tail) || name;
    return core.length > 2 * half + 2 ? `${core.slice(0, half)}…${core.slice(-half)}` : core;
  };
}

/** Names the nodes for which there is room, the services' ends and the switches first. */
function labelsOf(places, radius, width, { picture, nodes, serverCount }) {
  const boxOf = (x, y, wide, tall) => [x - wide / 2, y - tall / 2, x + wide / 2, y + tall / 2];
  const ends = new Set([...picture.gateways, ...picture.sources]);
  const rank = (node) => (ends.has(node) ? 0 : node >= serverCount ? 1 : 2);
  const shorten = shortenerOf(Object.values(nodes));
  const placed = (group, half, earlier) => {
    const [taken, labels] = [[...earlier.taken], [...earlier.labels]];
    const isFree = ([left, top, right, bottom]) =>
      left >= 0 &&
      right <= width &&
      !taken.some((box) => left < box[2] && box[0] < right && top < box[3] && box[1] < bottom);
    for (const node of group) {
      const [[x, y], text] = [places[node], shorten(nodes[node], half)];
      const [wide, reach] = [5.6 * text.length + 2, radius * (rank(node) ? 1.25 : 1.7) + 2];
      const [above, below] = [-1, 1].map((side) => [x, y + side * (reach + 6)]);
      const beside = [1, -1].map((side) => [x + side * (reach + wide / 2), y]);
      const spots = node < serverCount ? [below, ...beside, above] : [above, ...beside, below];
      const spot = spots.find(([u, v]) => isFree(boxOf(u, v, wide, 11)));
      if (!spot) continue;
      taken.push(boxOf(...spot, wide, 11));
      labels.push(svg("text", { x: spot[0], y: spot[1] + 3.5 }, text));
    }
    return { taken, labels };
  };
  let best = { taken: places.map(([x, y]) => boxOf(x, y, 2 * radius, 2 * radius)), labels: [] };
  for (const kind of [0, 1, 2]) {
    const group = [...places.keys()].filter((node) => rank(node) === kind);
    if (group.length > MOST_NAMED_OF_A_KIND) continue;
    // Of the lengths that name most nodes, the longest.
    const tries = [11, 6, 3].map((half) => placed(group, half, best));
    best = tries.reduce((a, b) => (b.labels.length > a.labels.length ? b : a));
  }
  return best.labels;
}

/** Returns the index of the line nearest to (x, y), or -1 if none is within reach. */
function nearestLine(lines, [x, y], reach) {
  const feet = lines.map(([[ax, ay], [bx, by]]) => {
    const [dx, dy] = [bx - ax, by - ay];
    const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)));
    return [ax + along * dx, ay + along * dy];
  });
  return nearest(feet, [x, y], reach);
}

function drawNetwork(holder, data, describeNode, describeLink) {
  const { picture, serverCount } = data;
  const [width, margin] = [holder.clientWidth, 34];
  const [wide, tall] = [0, 1].map((axis) => Math.max(...picture.positions.map((p) => p[axis])));
  const zoom = Math.min((width - 2 * margin) / wide, 420 / tall, width);
  const height = tall * zoom + 2 * margin;
  const places = picture.positions.map(([x, y]) => [
    (width - wide * zoom) / 2 + x * zoom,
    height - margin - y * zoom,
  ]);
  const gaps = places.map(([x, y], node) =>
    Math.min(...places.map(([u, v], other) => (other === node ? 999 : Math.hypot(x - u, y - v)))),
  );
  const radius = Math.max(2.5, Math.min(10, 0.43 * median(gaps), 60 / Math.sqrt(gaps.length) + 1));
  const lines = picture.links.map((ends) => ends.map((node) => places[node]));
  const links = lines.map(([a, b]) => svg("path", { d: `M${a}L${b}` }));
  const shapes = places.map(([x, y], node) =>
    node < serverCount
      ? svg("rect", { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, rx: 2 })
      : svg("circle", { cx: x, cy: y, r: radius }),
  );
  const [under, over] = [svg("g"), svg("g")];
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Servers and switches" },
    svg("g", { class: "links" }, ...links),
    under,
    svg("g", { class: "nodes" }, ...shapes),
    svg("g", { class: "labels" }, ...labelsOf(places, radius, width, data)),
    over,
  );
  holder.replaceChildren(drawing);
  const nodes = [...places.keys()];
  const nodeAt = (pointer) => nodes[nearest(places, pointer, radius + 5)];
  tipOnHover(drawing, (pointer) => {
    const node = nodeAt(pointer);
    if (node !== undefined) return describeNode(node, node, 1);
    const link = nearestLine(lines, pointer, 7);
    return link < 0 ? "" : describeLink(link);
  });
  const colour = ({ states, linkStates }) => {
    shapes.forEach((shape, node) => filled(shape, { fill: STATE_COLOURS[stateAt(states, node)] }));
    links.forEach((link, index) => {
      const state = stateAt(linkStates, index);
      const thickness = state > FORWARDING ? (0.14 + 0.045 * state) * Math.max(radius, 5) : 1;
      filled(link, { stroke: LINK_COLOURS[state], "stroke-width": thickness });
    });
  };
  const [shapeOf, placeOf] = [(node) => node, (node) => places[node]];
  return { colour, nodes, nodeAt, shapeOf, placeOf, radius, width, height, under, over };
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
  const newLine = () => ([column, row] = [0, row + depth + 0.7 + BAR]);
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

function drawRackMap(holder, { picture }, describeNode) {
  const width = holder.clientWidth;
  let [pitch, flow] = [21, null];
  do flow = flowBlocks(picture.blocks, width / --pitch);
  while (pitch > 3 && flow.rows * pitch > 460);
  const [height, density] = [Math.ceil((flow.rows + BAR) * pitch), devicePixelRatio];
  const canvas = html("canvas", {
    width: width * density,
    height: height * density,
    role: "img",
    "aria-label": "The servers, in blocks",
  });
  const [under, over] = [svg("g"), svg("g")];
  const glass = svg("svg", { class: "glass", viewBox: `0 0 ${width} ${height}` }, under, over);
  holder.replaceChildren(canvas, glass);
  const cells = flow.cells.map(([column, row]) => [column, row + BAR]);
  const centres = cells.map((cell) => cell.map((place) => (place + 0.5) * pitch));
  const nodes = picture.first;
  const nodeAt = (pointer) => nodes[nearest(centres, pointer, pitch)];
  explainOnHover(canvas, centres, pitch, (i) => describeNode(nodes[i], i, picture.counts[i]));
  const pen = canvas.getContext("2d");
  const side = Math.ceil((pitch > 4 ? pitch - 1 : pitch) * density);
  const corners = cells.map((cell) => cell.map((place) => Math.round(place * pitch * density)));
  let next = 0;
  const bars = picture.blocks.map((size) => {
    const own = corners.slice(next, (next += size));
    const [x, y] = own[0];
    const [right] = own.findLast(([, top]) => top === y);
    const thickness = Math.max(1, Math.round(0.6 * pitch * density));
    return [x, y - thickness - (pitch > 4), right + side - x, thickness];
  });
  const colour = ({ states, linkStates }) => {
    corners.forEach(([x, y], square) => {
      pen.fillStyle = STATE_COLOURS[stateAt(states, square)];
      pen.fillRect(x, y, side, side);
    });
    if (!linkStates) return;
    bars.forEach((bar, block) => {
      pen.fillStyle = LINK_COLOURS[stateAt(linkStates, block)];
      pen.fillRect(...bar);
    });
  };
  const squareOf = new Map(nodes.map((server, square) => [server, square]));
  const shapeOf = (node) => squareOf.get(node) ?? picture.squares[node];
  const [placeOf, radius] = [(node) => centres[shapeOf(node)], Math.max(pitch / 2, 3)];
  return { colour, nodes, nodeAt, shapeOf, placeOf, radius, width, height, under, over };
}
