// What a manager asks of the chosen placement. Each answer is a headline, its tone and its reasons.

const onlyMarked = (command) =>
  `Choose the recommended placement to see it, or export this one and run vnfpp ${command}.`;
const notWorkedOut = (command) => ["Not worked out", "unknown", onlyMarked(command)];
const option = (name) => html("code", {}, name);

const hostsOf = (point) => point?.bill?.servers.flatMap(([, , servers]) => servers);

function purchase(point) {
  const [hosts, today] = [hostsOf(point)?.sort((a, b) => a - b), hostsOf(data.points[RUNNING])];
  const relays = point.serversOn - point.hosts;
  const change = (title, these, those) => {
    const kept = new Set(those);
    const servers = these.filter((server) => !kept.has(server));
    return servers.length ? [` ${title} `, someOf(servers, nodeLink, 4), "."] : [];
  };
  return [
    `${whole(point.hosts)} of ${counted(data.serverCount, "server")}`,
    "",
    ...(hosts ? [someOf(hosts, nodeLink, 5), ", with "] : ["With "]),
    `${counted(point.copies, "copy of a VNF", "copies of VNFs")}.`,
    relays > 0 ? ` To forward traffic, ${whole(relays)} more must be on.` : "",
    ...(hosts && today ? [...change("New:", hosts, today), ...change("Freed:", today, hosts)] : []),
  ];
}

function cost({ cost, energy, bill }) {
  const power = `a mean power of ${inUnit("energy")(energy)}`;
  if (!data.hasPrices) {
    const kwh = bill?.energy[0] ? `, or ${whole(bill.energy[0])} kWh a year` : "";
    const remedy = [" For a bill, give prices and solve with ", option("--minimise cost"), "."];
    return ["Not priced", "unknown", `It draws ${power}${kwh}.`, ...remedy];
  }
  const total = (lines) => money(sum(lines.map((line) => line.at(-1))));
  const parts = bill && [
    `Servers ${total(bill.servers)}, VNFs ${total(bill.vnfs)} and energy ${total([bill.energy])},`,
    ` at ${power}.`,
  ];
  return [`${money(cost)} a year`, "", ...(parts ?? [`It draws ${power}.`])];
}

function survival({ failures, headroom }, isRunning) {
  const isSample = failures?.tried < failures?.possible;
  const sample = isSample ? ` They are a sample of ${whole(failures.possible)}.` : "";
  if (data.survive.length && !isRunning) {
    const kinds = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(data.survive);
    const excepted = [" Not protected: ", someOf(data.unprotected, serviceLink, 3), "."];
    const tightest = headroom?.tightest ?? [];
    const sizing = [" These set its size: ", someOf(tightest, failedPart, 2), "."];
    const others = `Other failures break it: ${failures?.unsurvived}`;
    const cutting = headroom?.cutting ?? [];
    const lost = [" These cut traffic off, and it is lost: ", someOf(cutting, failedPart, 2), "."];
    return [
      ...(cutting.length ? [`Any ${kinds}, with losses`, ""] : [`Yes, any ${kinds}`, "good"]),
      "All traffic that is not cut off keeps its limits.",
      ...(cutting.length ? lost : []),
      ...(data.unprotected.length ? excepted : []),
      ...(tightest.length ? sizing : []),
      failures?.unsurvived ? ` ${others}${isSample ? " of a sample" : ""}.` : "",
    ];
  }
  if (!failures) return notWorkedOut("failures");
  const remedy = isRunning ? [] : [" To design for them, solve with ", option("--survive"), "."];
  if (failures.unsurvived) return ["No", "bad", failures.verdict + sample, ...remedy];
  return [...(isSample ? ["Not known", "unknown"] : ["Yes", "good"]), failures.verdict + sample];
}

function growth({ headroom }) {
  if (!headroom) return notWorkedOut("headroom");
  const { factor, first } = headroom;
  const reasons = (lead) => [`${lead}. `, ...withLinks(first)];
  if (factor === null) return ["Not at all", "bad", ...reasons("Even less traffic breaks a rule")];
  const past = reasons("Any more breaks a limit");
  if (factor < 1) return [`Must fall by ${percent(1 - factor)}`, "bad", ...past];
  return [factor < 10 ? `By ${percent(factor - 1)}` : `${figure(factor, 3)}-fold`, "", ...past];
}

function fillSummary(point, isRunning) {
  const answers = [purchase(point), cost(point), survival(point, isRunning), growth(point)];
  const list = find("#answers");
  [...list.children].forEach((tile, index) => {
    const [headline, tone, ...reasons] = answers[index];
    filled(tile.querySelector(".headline"), { "data-tone": tone }).textContent = headline;
    tile.querySelector(".reasons").replaceChildren(...reasons);
  });
  // It never shrinks, so that the front stays under the pointer from one placement to the next.
  list.style.setProperty("--least", `${list.offsetHeight}px`);
}
