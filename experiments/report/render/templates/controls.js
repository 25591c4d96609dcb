"use strict";
// The controls beside the leaderboard. They write to the address, and show what it holds.

// Returns the changes to the address that make an index the one to rank by.
const rankingBy = (index) => ({ index: index.key, sort: null, order: null });

// Returns a box that ticks or clears these items of a list. It is half ticked if only some of them are chosen.
function checkbox(name, items, ...label) {
  const box = element("input", { type: "checkbox", name, onchange: () => tick(name, items, box.checked) });
  box.items = items;
  return element("label", {}, box, " ", ...label);
}

// The style sheet sets the controls beside the results on a screen of this width, and above them on a narrower one.
const isWide = () => !matchMedia("(max-width: 50rem)").matches;

function tick(name, items, on) {
  const before = ticked(name);
  let after = LISTS[name].all.filter((item) => (items.includes(item) ? on : before.includes(item)));
  if (name === "data" && on) {
    // Ticking a dataset of another family goes over to that family.
    const { family } = items.find((data) => data.family === leadingDataset().family) ?? items[0];
    after = after.filter((data) => data.family === family);
  }
  choose({ [name]: keysOf(after, LISTS[name].usual) });

  // If nothing is left to show, the reader must see why.
  const view = currentView();
  if (view.rows.length) return;
  if (isWide()) scrollTo(0, 0);
  else say(answer(view));
}

const boxFor = (name) => (item) => checkbox(name, [item], item.colour ? swatch(item) : "", item.name);

function panel(title, name, open, boxes = LISTS[name].all.map(boxFor(name))) {
  const button = (text, on) =>
    element("button", { type: "button", ariaLabel: `${text}: ${title}`, onclick: () => tick(name, LISTS[name].all, on) }, text);
  const summary = element("summary", {}, title, " ", element("span", { className: "count", id: `count-${name}` }));
  return element("details", { open }, summary, button("All", true), button("None", false), ...boxes);
}

// Where there are several kinds of data, each has a box of its own above its datasets.
function datasetBoxes() {
  const kinds = [...groupBy(DATA.data, (data) => data.kind)];
  if (kinds.length < 2) return DATA.data.map(boxFor("data"));
  return kinds.map(([kind, own]) =>
    element("div", { className: "kind" }, checkbox("data", own, element("b", {}, kind)), ...own.map(boxFor("data"))));
}

function makeControls() {
  const index = element("select", { id: "index", onchange: () => choose(rankingBy(DATA.indices[index.selectedIndex])) });
  const clear = () => choose(Object.fromEntries([...address.keys()].map((name) => [name, null])));
  const reset = element("button", { type: "button", id: "reset-view", onclick: clear }, "Reset");
  byId("controls").append(
    element("div", { className: "rank" }, element("label", {}, element("b", {}, "Rank by "), index), reset),
    panel("Indices shown", "show", false),
    panel("Methods", "method", isWide()),
    panel("Missing rates", "rate", isWide()),
    panel("Datasets", "data", isWide(), datasetBoxes()),
  );
}

function drawControls(view) {
  offer(byId("index"), DATA.indices, view.index);
  for (const [name, { all }] of Object.entries(LISTS)) {
    const chosen = new Set(ticked(name));
    byId(`count-${name}`).textContent = `${chosen.size} of ${all.length}`;
    for (const box of byId("controls").querySelectorAll(`input[name=${name}]`)) {
      box.checked = box.items.every((item) => chosen.has(item));
      box.indeterminate = !box.checked && box.items.some((item) => chosen.has(item));
    }
  }
}

// Names the choices in the address that this report cannot offer, so that a stale link does not mislead.
function unknownChoices() {
  const offered = (name) => (name === "index" ? DATA.indices : LISTS[name].all);
  const isKnown = (name, key) => !key || offered(name).some((item) => item.key === key);
  const count = ["index", ...Object.keys(LISTS)].flatMap((name) => address.getAll(name).filter((key) => !isKnown(name, key))).length;
  return count ? [`Ignored: ${counted(count, "choice")} in the address that this report does not have.`] : [];
}
