// Elements and number formats. Names only ever enter the page as text nodes.

const find = (selector) => document.querySelector(selector);
const data = JSON.parse(find("#data").textContent);

function filled(element, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const tableRow = (cells) => html("tr", {}, ...cells.map(tableCell));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** It holds a text, an element, or a list of those. Only a long word may be broken. */
function tableCell(content) {
  const cell = html("td", {}, ...[content].flat());
  return /\S{22}/.test(cell.textContent) ? filled(cell, { class: "long" }) : cell;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const whole = (count) => WHOLE.format(count);
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const money = (amount) => (amount >= 1000 ? whole(amount) : `${Number(amount.toPrecision(5))}`);
const percent = (share) => `${(100 * share).toFixed(1)}%`;

function figure(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  if (value && (value < 1e-4 || value >= 1e9)) return rounded.toExponential();
  return rounded >= 1000 && (digits <= 4 || Number.isInteger(rounded))
    ? whole(value)
    : `${rounded}`;
}

/** Returns the format of a kind of figure, in the unit that content.py chose for it, if any. */
function inUnit(kind) {
  if (!data.units[kind]) return figure;
  const [size, name] = data.units[kind];
  return (value, digits) => `${figure(value / size, digits)} ${name}`;
}

const lossFigure = (loss) => (loss < data.negligible.loss ? data.negligible.text : figure(loss));
/** The formats of latency, loss, and energy or cost. */
const FORMATS = [inUnit("latency"), lossFigure, inUnit(data.objectives[2])];
const figuresOf = (objectives) => objectives.map((value, i) => FORMATS[i](value));

function meter(share, text = percent(share), kind = "") {
  const bar = html("i", { style: `width:${100 * Math.min(share, 1)}%` });
  return html("span", { class: `meter ${kind}` }, text, html("span", {}, bar));
}

/** Returns the pointer's place in an element. */
function pointerIn(element, event) {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** Returns the index of the place nearest to (x, y), or -1 if none is within reach. */
function nearest(places, [x, y], reach) {
  let best = -1;
  places.forEach((place, index) => {
    const distance = Math.hypot(place[0] - x, place[1] - y);
    if (distance < reach) [best, reach] = [index, distance];
  });
  return best;
}

/** Shows `describe(index)` for the place that the pointer is near. */
function explainOnHover(element, places, reach, describe) {
  tipOnHover(element, (pointer) => {
    const index = nearest(places, pointer, reach);
    return index < 0 ? "" : describe(index);
  });
}

function tipOnHover(element, textAt) {
  const tip = find("#tip");
  element.onmouseleave = () => (tip.hidden = true);
  element.onmousemove = (event) => {
    tip.textContent = textAt(pointerIn(element, event));
    tip.hidden = !tip.textContent;
    if (tip.hidden) return;
    const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
    tip.style.left = `${Math.min(event.clientX + 12, room)}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
  };
}
