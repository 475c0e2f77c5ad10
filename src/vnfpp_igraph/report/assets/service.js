// One service of the chosen placement: where its time and its packets go.

/** Unpacks a row of particulars.py. Without its instances, the inventory gives them no figures. */
function serviceOf(point, inventory, number) {
  const [latency, loss, time, drops, bottleneck, rows = [], sources = []] =
    point.particulars.services[number] ?? [];
  const [ingress, egress, ...nodes] = data.ends[number] ?? [];
  const vnfOf = ([server, load, wait, loss]) => ({ server, load, wait, loss });
  const scored = rows.map(([weight, traffic, latency, loss, vnfs]) => {
    return { weight, traffic, latency, loss, vnfs: vnfs.map(vnfOf) };
  });
  const bare = (inventory?.paths[number] ?? []).map(({ weight, stops }) => {
    return { weight, vnfs: stops.map((server) => ({ server })) };
  });
  const copies = new Map(inventory?.pools.map(([pool, server, n]) => [`${pool} ${server}`, n]));
  return {
    ...{ number, latency, loss, time, drops, bottleneck, ingress, egress, copies },
    instances: scored.length ? scored : bare,
    sources: sources.map(([traffic, latency, loss, fed], index) => {
      return { node: nodes[index], traffic, latency, loss, fed };
    }),
  };
}

function partsFigure(title, total, parts, format, partFormats = parts.map(() => format)) {
  const keys = parts.flatMap((part, place) => {
    const text = `${PLACES[place]} ${partFormats[place](part)}`;
    return part ? [html("span", {}, html("i", { class: `place${place}` }), text)] : [];
  });
  const heading = html("p", {}, `${title} `, html("b", {}, format(total)));
  const isNegligible = format === lossFigure && total < data.negligible.loss;
  if (isNegligible) return html("div", {}, heading, partsBar([0]));
  return html("div", {}, heading, partsBar(parts), html("div", { class: "keys" }, ...keys));
}

/** A row for each VNF. The first of an instance also has the instance's own figures. */
function stopRow({ number, instances, copies }, [instance, place]) {
  const { weight, traffic, latency, loss, vnfs } = instances[instance];
  const [vnf, [name, pool]] = [vnfs[place], data.chains[number][place]];
  const scored = (cells) => (traffic === undefined ? ["", "", ""] : cells());
  const own = scored(() => [
    traffic ? packets(traffic) : "stands by",
    ...[orDash(FORMATS[0])(latency), orDash(lossFigure)(loss)],
  ]);
  const count = times(copies.get(`${pool} ${vnf.server}`));
  const shared = [", in ", nameLink("pool", pool, `pool ${data.pools[pool]}${count}`)];
  return [
    ...[`${instance}`, figure(weight), ...own].map((cell) => (place ? "" : cell)),
    [`${place + 1} ${name}`, ...(pool === NO_POOL ? [] : shared)],
    nodeLink(vnf.server),
    ...scored(() => [loadMeter(vnf.load), waitText(vnf.wait), lossFigure(vnf.loss)]),
  ];
}

function sourceRow({ node, traffic, latency, loss, fed }) {
  const figures = [packets(traffic), FORMATS[0](latency), lossFigure(loss)];
  return [nodeLink(node), ...figures, fed.join(", ")];
}

function fillService(point, number, service) {
  const { time, drops, instances, sources } = service;
  const held = Object.keys(point.particulars.services).length;
  const counts = `the worst ${whole(held)} of this placement's ${whole(point.placed)} services`;
  const elsewhere = "vnfpp evaluate --json has them all.";
  const onlyWorst = `To stay small, the page holds the figures of ${counts}. ${elsewhere}`;
  find("#service h2 span").textContent = data.services[number];
  find("#service .verdict").replaceChildren(...withLinks(service.bottleneck ?? ""));
  find("#service > .note").textContent =
    held < point.placed ? onlyWorst : time ? "" : "It has no instance in this placement.";
  const timeFormats = [waitText, waitText, waitText, FORMATS[0]];
  find("#parts").replaceChildren(
    time ? partsFigure("Latency", service.latency, time, FORMATS[0], timeFormats) : "",
    time ? partsFigure("Loss", service.loss, drops, lossFigure) : "",
  );
  const isBrief = time && instances[0]?.traffic === undefined;
  const tooMany = `Its instances and sources are too many for their figures. ${elsewhere}`;
  const stops = instances.flatMap(({ vnfs }, instance) => vnfs.map((_, at) => [instance, at]));
  fillTable("#instances", stops, (stop) => stopRow(service, stop), isBrief ? tooMany : "");
  fillTable("#sources", [...sources].sort((a, b) => b.latency - a.latency), sourceRow);
}

function fillServiceList(list, point, chosen) {
  const numbers = [...new Set([...Object.keys(point.particulars.services).map(Number), chosen])];
  // Thousands of options are slow to make, and most often the same as before.
  if (list.dataset.numbers !== numbers.join()) {
    list.dataset.numbers = numbers.join();
    list.replaceChildren();
    for (const number of numbers) list.append(new Option(data.services[number], number));
  }
  list.value = chosen;
}
