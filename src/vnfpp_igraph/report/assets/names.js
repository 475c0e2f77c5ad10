// Names that lead to what they name, and the search for them. page.js follows the links.

const NAMES = { service: data.services, pool: data.pools, node: data.nodes };
const MOST_MATCHES = 12;
// As Python quotes a name, with the word before it.
const QUOTED = /(?<=^|[\s(])(\S+ )?(?:'([^']+)'|"([^"]+)")/g;

const NUMBERS = Object.fromEntries(
  Object.entries(NAMES).map(([kind, names]) => [
    kind,
    new Map(Object.entries(names).map(([number, name]) => [name, Number(number)])),
  ]),
);

const nameLink = (kind, number, text = NAMES[kind][number]) =>
  html("a", { role: "link", tabindex: 0, "data-kind": kind, "data-number": number }, text);
const nodeLink = (node) => nameLink("node", node);
const serviceLink = (service) => nameLink("service", service);
const nodeKind = (node) => (node < data.serverCount ? "server" : "switch");

/** Returns a link if one of these kinds has the name, and else the name. */
function linked(name, ...kinds) {
  const kind = kinds.find((each) => NUMBERS[each].has(name));
  return kind ? nameLink(kind, NUMBERS[kind].get(name)) : name;
}

/** Returns the pieces of a text, with a link for each quoted name. */
function withLinks(text) {
  const pieces = [];
  let done = 0;
  for (const match of text.matchAll(QUOTED)) {
    const [word, name] = [match[1]?.trim().toLowerCase(), match[2] ?? match[3]];
    const kinds = { service: ["service"], pool: ["pool"], vnf: [] }[word] ?? ["node", "service"];
    const end = match.index + match[0].length - 1;
    pieces.push(text.slice(done, end - name.length), linked(name, ...kinds));
    done = end;
  }
  return [...pieces, text.slice(done)];
}

/** Lists the first few items, with a button that says how many more there are and shows them. */
function someOf(items, elementOf, most = 6) {
  const count = items.length > most + 1 ? most : items.length;
  const list = html("span");
  items.slice(0, count).forEach((item, i) => list.append(i ? ", " : "", elementOf(item)));
  if (count === items.length) return list;
  const more = html("button", { class: "more" }, `and ${whole(items.length - count)} more`);
  more.onclick = () => {
    const all = someOf(items, elementOf, Infinity);
    list.replaceWith(all);
    filled(all, { tabindex: -1 }).focus();
  };
  return filled(list, {}, [" ", more]);
}

/** Returns a line for each of the best matches of a text: the shortest names that hold it. */
function matchesOf(text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return [];
  const found = Object.entries(NAMES)
    .flatMap(([kind, names]) => Object.entries(names).map((entry) => [kind, ...entry]))
    .filter(([, , name]) => name.toLowerCase().includes(wanted))
    .sort((a, b) => a[2].length - b[2].length);
  const lines = found.slice(0, MOST_MATCHES).map(([kind, number]) => {
    const word = kind === "node" ? nodeKind(number) : kind;
    return html("li", {}, nameLink(kind, number), html("small", {}, ` ${word}`));
  });
  const rest = found.length - lines.length;
  const note = rest ? `and ${whole(rest)} more` : found.length ? "" : "Nothing has that name.";
  return note ? [...lines, html("li", { class: "note" }, note)] : lines;
}
