"use strict";
// What all the page's scripts share. Users' names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);

// In the JSON, a run refers to other things by their positions in lists. Here it gets the things themselves.
for (const run of DATA.runs) {
  run.case = `${run.data},${run.rate}`;
  run.method = DATA.methods[run.method];
  run.data = DATA.data[run.data];
  run.rate = DATA.rates[run.rate];
  run.remarks = run.remarks.map((place) => DATA.remarks[place]);
  run.values = new Map(DATA.indices.map((index, place) => [index, run.values[place]]));
}
for (const data of DATA.data) data.indices = data.indices.map((place) => DATA.indices[place]);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function drawing(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A method's marker in its colour, as the curves show it.
function swatch({ colour, outline, filled }) {
  const look = { d: outline, stroke: colour, "stroke-width": filled ? 0.05 : 0.2, fill: filled ? colour : "none" };
  return drawing("svg", { class: "swatch", viewBox: "-.7 -.7 1.4 1.4", "aria-hidden": true }, drawing("path", look));
}

// Fills a menu with options, each of which has a `key` and a `name`.
function offer(select, options, chosen) {
  const offered = JSON.stringify(options.map(({ key, name }) => [key, name]));
  if (select.offered !== offered) {
    select.replaceChildren(...options.map(({ key, name }) => element("option", { value: key }, name)));
    select.offered = offered;
  }
  select.selectedIndex = options.indexOf(chosen);
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return groups;
}

const groupsOf = (items, key) => [...groupBy(items, key).values()];
const distinct = (items) => [...new Set(items)];
const listed = (items) => items.map((item) => item.name).join(", ");
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// JSON has neither NaN nor infinity, so the first comes as null and the second as text.
const asNumber = (value) => (value === null ? NaN : Number(value));
// A mean keeps 12 digits, so that the order of a sum cannot break a tie.
const mean = (values) => Number((values.reduce((sum, value) => sum + value, 0) / values.length).toPrecision(12));

// Shows a message for a few seconds, wherever the page is scrolled to.
function say(message) {
  byId("status").textContent = message;
  clearTimeout(say.timer);
  say.timer = setTimeout(() => (byId("status").textContent = ""), 3000);
}
