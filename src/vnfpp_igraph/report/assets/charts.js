// The front and the convergence.

const OBJECTIVES = data.objectives.map(capitalised);
const RAMP = ["#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#f2d21b"];
// A figure that spans this ratio gets a logarithmic scale, which tells nothing apart below this
// share of its largest value.
const [LOG_RATIO, LOG_FLOOR] = [30, 1e-6];

// The running placement, if it has a score, follows the points of the front.
const RUNNING = data.frontSize;
const TITLES = { ...data.highlights, ...(data.points[RUNNING] && { running: RUNNING }) };
const nameOf = (id) => (id === RUNNING ? "The running placement" : `Placement ${id}`);

/** Returns a scale that maps the values to 0…1, with its ticks and their labels. */
function scaleOf(values, tickCount, format = figure, mayBeLog = true) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const isLog = mayBeLog && most > LOG_RATIO * least;
  const floor = isLog ? Math.max(least, LOG_FLOOR * most) : least;
  const warp = (value) => (isLog ? Math.log10(Math.max(value, floor)) : value);
  const slack = most - least > 1e-9 * most ? 0 : 0.05 * most || 1;
  const [low, high] = [warp(floor) - slack, warp(most) + slack];
  const rough = (high - low) / tickCount;
  const power = 10 ** Math.floor(Math.log10(rough));
  const round = [1, 2, 5, 10].map((n) => n * power).find((n) => n >= rough / 1.4);
  const step = isLog ? Math.ceil(rough) : round;
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    if (isLog || count >= 0) ticks.push(isLog ? 10 ** (count * step) : count * step);
  }
  return {
    share: (value) => (warp(value) - low) / (high - low),
    ticks: ticks.map((tick) => [tick, format(tick, 10)]),
    ends: [(floor > least ? "≤ " : "") + format(floor, 2), format(most, 2)],
  };
}

/** The same for losses, of which all the negligible ones share one place. */
function lossScaleOf(losses, tickCount) {
  const { loss: floor, text } = data.negligible;
  if (Math.min(...losses) >= floor) return scaleOf(losses, tickCount);
  if (Math.max(...losses) < floor) return { share: () => 0, ticks: [[0, text]], ends: [text, ""] };
  const raised = (loss) => Math.max(loss, floor);
  const { share, ticks, ends } = scaleOf(losses.map(raised), tickCount);
  const named = (label) => (label === figure(floor) ? text : label);
  return {
    share: (loss) => share(raised(loss)),
    ticks: ticks.map(([tick, label]) => [tick, named(label)]),
    ends: ends.map(named),
  };
}

const scaleIn = (format) => (values, tickCount) => scaleOf(values, tickCount, format);
const SCALES = [scaleIn(FORMATS[0]), lossScaleOf, scaleIn(FORMATS[2])];

/** Clears a chart and draws its axes. Returns the place of each (x, y) in it. */
function drawAxes(chart, xs, ys, xTitle, top, yScaleOf = scaleOf, xFormat = figure) {
  const { width, height } = chart.getBoundingClientRect();
  const y = yScaleOf(ys, Math.max(height / 70, 3));
  const left = 12 + 6.5 * Math.max(3, ...y.ticks.map(([, label]) => label.length));
  const [right, bottom, inset] = [width - 6, height - 36, 14];
  const x = scaleOf(xs, Math.max((right - left) / 100, 2), xFormat, false);
  const across = (value) => left + inset + x.share(value) * (right - left - 2 * inset);
  const up = (value) => bottom - inset - y.share(value) * (bottom - top - 2 * inset);
  chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
  chart.replaceChildren(
    ...y.ticks.flatMap(([tick, label]) => [
      svg("path", { class: "grid", d: `M${left} ${up(tick)}H${right}` }),
      svg("text", { x: left - 6, y: up(tick) + 4, "text-anchor": "end" }, label),
    ]),
    ...x.ticks.flatMap(([tick, label]) => [
      svg("path", { class: "grid", d: `M${across(tick)} ${top}V${bottom}` }),
      svg("text", { x: across(tick), y: bottom + 15, "text-anchor": "middle" }, label),
    ]),
    svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }),
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, xTitle),
  );
  return xs.map((value, index) => [across(value), up(ys[index])]);
}

/** Draws one objective against energy, coloured by the other. Returns a function to mark a point. */
function drawFront(chart, { points, frontSize }, vertical, choose) {
  const column = (objective) => points.map((point) => point.objectives[objective]);
  const [xs, ys] = [column(2), column(vertical)];
  const places = drawAxes(chart, xs, ys, OBJECTIVES[2], 26, SCALES[vertical], FORMATS[2]);
  const width = chart.getBoundingClientRect().width;
  const shades = column(1 - vertical);
  const { share, ends } = SCALES[1 - vertical](shades, 1);
  const ramp = ends[1] ? RAMP : RAMP.slice(0, 1);
  const keyLeft = width - (ends[1] ? 55 : 6) - 12 * ramp.length;
  const keyTitle = `${OBJECTIVES[1 - vertical]}: ${ends[0]}`;
  chart.append(
    svg("text", { y: 14 }, OBJECTIVES[vertical]),
    svg("text", { x: keyLeft - 5, y: 14, "text-anchor": "end" }, keyTitle),
    ...ramp.map((fill, i) =>
      svg("rect", { x: keyLeft + 12 * i, y: 5, width: 12, height: 10, fill }),
    ),
    svg("text", { x: width - 50, y: 14 }, ends[1]),
    ...places.slice(0, frontSize).map(([cx, cy], id) => {
      const fill = RAMP[Math.min(Math.floor(share(shades[id]) * RAMP.length), RAMP.length - 1)];
      return svg("circle", { class: "point", cx, cy, r: 3.6, fill });
    }),
  );
  markHighlights(chart, TITLES, places);
  const ring = chart.appendChild(svg("circle", { class: "ring", r: 9 }));
  explainOnHover(chart, places, 30, (id) => {
    const figures = figuresOf(points[id].objectives).map((text, i) => `${OBJECTIVES[i]} ${text}`);
    return [nameOf(id), ...figures].join("\n");
  });
  chart.onclick = (event) => {
    const id = nearest(places, pointerIn(chart, event), 30);
    if (id >= 0) choose(id);
  };
  return (id) => filled(ring, { cx: places[id][0], cy: places[id][1] });
}

/** Labels the knee and the extremes, each where it hides least and is nearest to its point. */
function markHighlights(chart, highlights, places) {
  const { width, height } = chart.getBoundingClientRect();
  const taken = [];
  const costOf = ({ x, y, end, rise }) => {
    const isOutside = x < 45 || end > width || y < 34 || y > height - 46;
    const hidden = places.filter(([u, v]) => u > x - 5 && u < end + 5 && Math.abs(v - y) < 12);
    const met = taken.filter(
      (box) => x < box.end + 8 && box.x < end + 8 && Math.abs(box.y - y) < 16,
    );
    return 1000 * (isOutside + met.length) + 30 * hidden.length + Math.abs(rise);
  };
  // From left to right, few lines cross a label.
  const inOrder = Object.entries(highlights).sort(([, a], [, b]) => places[a][0] - places[b][0]);
  for (const [title, id] of inOrder) {
    const [cx, cy] = places[id];
    const [leader, label] = [svg("path"), svg("text", {}, title)];
    const kind = `mark ${{ recommended: "knee", running: "today" }[title] ?? ""}`;
    chart.append(svg("g", { class: kind }, leader, svg("circle", { cx, cy, r: 5.5 }), label));
    const length = label.getComputedTextLength();
    const spots = [0, 22, -22, 40, -40, 58, -58, 76, 94].flatMap((rise) =>
      [cx + 20, cx - 20 - length].map((x) => ({ x, y: cy - rise, end: x + length, rise })),
    );
    const spot = spots.reduce((best, next) => (costOf(next) < costOf(best) ? next : best));
    taken.push(spot);
    filled(label, { x: spot.x, y: spot.y + 4 });
    filled(leader, { d: `M${cx} ${cy}L${spot.x > cx ? cx + 17 : cx - 17} ${spot.y}` });
  }
}

function drawConvergence(charts, history) {
  if (!history.length) return;
  const column = (index) => history.map((row) => row[index]);
  charts.forEach((chart, index) => {
    // The hypervolume comes first, then the objectives.
    const [scale, format] = index ? [SCALES[index - 1], FORMATS[index - 1]] : [scaleOf, figure];
    const places = drawAxes(chart, column(0), column(index + 1), "Evaluations", 4, scale);
    const [cx, cy] = places.at(-1);
    chart.append(
      svg("polyline", { class: "trace", points: places.join(" ") }),
      svg("circle", { class: "end", cx, cy, r: 3 }),
    );
    explainOnHover(chart, places, 40, (row) => {
      return `${format(history[row][index + 1])} after ${whole(history[row][0])} evaluations`;
    });
  });
}
