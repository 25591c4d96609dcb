"use strict";
// The reader's choices are kept only in the address, after its "#", and the whole page is drawn from there.
// So a reload, a link and the Back button all give the same view. A choice that the page cannot offer is ignored.

let address = new URLSearchParams(location.hash.slice(1));
const painters = [];

// Registers a function that draws a part of the page from the address, and calls it.
function follow(painter) {
  painters.push(painter);
  return painter();
}

function repaint() {
  painters.forEach((painter) => painter());
}

// Returns the option that the address names. Each option has a `key`.
function chosenOne(name, options, usual = options[0]) {
  return options.find((option) => option.key === address.get(name)) ?? usual;
}

// Returns all the options that the address names. An empty value says that the reader wants none.
function chosenMany(name, options, usual) {
  const keys = address.getAll(name);
  const known = options.filter((option) => keys.includes(option.key));
  return known.length || keys.includes("") ? known : usual;
}

// Returns the value for `choose` that stands for these options. The usual choice needs no value.
function keysOf(options, usual) {
  if (options.length === usual.length && options.every((option) => usual.includes(option))) return null;
  return options.length ? options.map((option) => option.key) : "";
}

// The reader's latest click or key.
let gesture = null;
for (const type of ["click", "keydown"]) addEventListener(type, (event) => (gesture = event), true);

// Draws the page again, and scrolls it so that the part which the reader is using stays under the pointer.
function repaintInPlace() {
  const part = gesture?.target.closest?.("form, figure, #leaderboard");
  const top = part?.getBoundingClientRect().top;
  repaint();
  if (part) scrollBy(0, part.getBoundingClientRect().top - top);
}

// Changes some choices. Each value is a text, a list of texts, or null for the usual choice.
// The change is a step in the browser's history. Going through a menu with the arrow keys is a single step.
function choose(changes, { isStep = true } = {}) {
  const before = address.toString();
  for (const [name, value] of Object.entries(changes)) {
    address.delete(name);
    [value ?? []].flat().forEach((key) => address.append(name, key));
  }
  repaintInPlace();
  if (address.toString() === before) return;
  const menu = gesture?.key?.startsWith("Arrow") ? gesture.target.id : "";
  const isNewStep = isStep && !(menu && menu === history.state?.menu);
  history[isNewStep ? "pushState" : "replaceState"]({ menu }, "", `${location.href.split("#")[0]}#${address}`);
}

// A link opens at the part of the page that its last choice is about. An address that the page itself wrote has a state,
// and then the browser remembers the place.
function scrollToLastChoice() {
  const last = [...address.keys()].at(-1);
  if (last && !history.state) document.querySelector(`[data-choices~="${CSS.escape(last)}"]`)?.scrollIntoView();
}

addEventListener("popstate", () => {
  address = new URLSearchParams(location.hash.slice(1));
  repaint();
  scrollToLastChoice();
});
// A browser may put its own memory of the controls back when it returns to the page.
addEventListener("pageshow", repaint);
