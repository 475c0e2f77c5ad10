// One service of the chosen placement: where its time and its packets go.

/** Unpacks a row of particulars.py, if the page holds one. */
function serviceOf(point, number) {
  const row = point.particulars.services[number];
  if (!row) return null;
  const [latency, loss, time, drops, bottleneck, instances, sources] = row;
  const [ingress, egress, ...nodes] = data.ends[number];
  const vnfOf = ([server, load, wait, loss]) => ({ server, load, wait, loss });
  return {
    ...{ number, latency, loss, time, drops, bottleneck, ingress, egress },
    instances: instances.map(([traffic, latency, loss, vnfs]) => {
      return { traffic, latency, loss, vnfs: vnfs.map(vnfOf) };
    }),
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
function instanceRows({ number, instances }) {
  return instances.flatMap(({ traffic, latency, loss, vnfs }, instance) =>
    vnfs.map((vnf, place) => {
      const own = [orDash(FORMATS[0])(latency), orDash(lossFigure)(loss)];
      const head = [`${instance}`, traffic ? packets(traffic) : "stands by", ...own];
      return [
        ...(place ? head.map(() => "") : head),
        `${place + 1} ${data.chains[number][place][0]}`,
        data.nodes[vnf.server],
        ...[loadMeter(vnf.load), waitText(vnf.wait), lossFigure(vnf.loss)],
      ];
    }),
  );
}

function sourceRow({ node, traffic, latency, loss, fed }) {
  const figures = [packets(traffic), FORMATS[0](latency), lossFigure(loss)];
  return [data.nodes[node], ...figures, fed.join(", ")];
}

function fillService(point, number) {
  const service = serviceOf(point, number);
  const held = Object.keys(point.particulars.services).length;
  const elsewhere = "vnfpp evaluate --json has them all.";
  const counts = `${whole(held)} of this placement's ${whole(point.placed)}`;
  const onlyWorst = `To stay small, the page holds the worst ${counts} services. ${elsewhere}`;
  find("#service h2 span").textContent = data.services[number];
  find("#service .verdict").textContent = service?.bottleneck ?? "";
  find("#service > .note").textContent =
    held < point.placed ? onlyWorst : service ? "" : "It has no instance in this placement.";
  const timeFormats = [waitText, waitText, waitText, FORMATS[0]];
  find("#parts").replaceChildren(
    service ? partsFigure("Latency", service.latency, service.time, FORMATS[0], timeFormats) : "",
    service ? partsFigure("Loss", service.loss, service.drops, lossFigure) : "",
  );
  const isBrief = service && !service.instances.length;
  const tooMany = `Its instances and sources are too many to list. ${elsewhere}`;
  fillTable("#instances", service ? instanceRows(service) : [], isBrief ? tooMany : "");
  const sources = [...(service?.sources ?? [])].sort((a, b) => b.latency - a.latency);
  fillTable("#sources", sources.map(sourceRow));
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
