"use strict";
// Starts the page, once the other scripts have defined their parts.

document.querySelectorAll(".scripted").forEach((part) => (part.hidden = false));
makeControls();
for (const name of ["case", "over"]) byId(name).onchange = () => choose({ [name]: byId(name).value || null });
document.querySelectorAll("[data-latex]").forEach((button) => (button.onclick = () => copy(button.dataset.latex)));
addEventListener("resize", () => (document.querySelector("header").style.minHeight = ""));

// A link to a table must not replace the choices in the address.
for (const link of document.querySelectorAll("a[href^='#table-']")) {
  link.onclick = (event) => {
    event.preventDefault();
    const table = byId(link.hash.slice(1));
    table.closest("details").open = true;
    table.scrollIntoView();
    table.focus();
  };
}

follow(() => {
  const view = currentView();
  drawControls(view);
  drawHeadline(view);
  drawLeaderboard(view);
  drawCurves(view);
});
