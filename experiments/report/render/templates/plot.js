"use strict";
// One plot with its legend. The legend is ordinary HTML, so that it wraps on a phone and works by keyboard.

// Plotly reads tags and entities in a name, and %{...} in a hover template.
const plotText = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const hiddenMethods = () => chosenMany("hide", DATA.methods, []);

// Returns a method's line for Plotly. `meta` says whose it is.
function series(method, x, y, mode, hover) {
  const { key, name, colour, symbol, filled } = method;
  return {
    x, y, mode,
    meta: key,
    name: plotText(name),
    line: { color: colour, width: 1.6 },
    marker: { color: colour, size: mode === "markers" ? 11 : 8, symbol, line: { color: colour, width: filled ? 0 : 2 } },
    hovertemplate: `${plotText(name)}<br>${hover}<extra></extra>`,
  };
}

// Returns a logarithmic axis if the values are positive and span more than this factor, and else a linear one.
// Plotly chooses the ticks, because a fixed step can leave a short axis without any.
function scaleFor(values, factor, nticks) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) => finite.reduce((a, b) => end(a, b), finite[0]));
  const isWide = low > 0 && high > factor * low;
  return isWide ? { type: "log", nticks, minorloglabels: "complete" } : { type: "linear" };
}

function drawLegend(id, methods) {
  const legend = byId(`${id}-legend`);
  const focused = legend.contains(document.activeElement) && document.activeElement.value;
  const hidden = hiddenMethods();
  legend.replaceChildren(...methods.map((method) => {
    const after = hidden.includes(method) ? hidden.filter((each) => each !== method) : [...hidden, method];
    const onclick = () => choose({ hide: keysOf(after, []) });
    const properties = { type: "button", value: method.key, ariaPressed: String(!hidden.includes(method)), onclick };
    return element("button", { ...properties, title: "Hide or show its curves" }, swatch(method), method.name);
  }));
  [...legend.children].find((button) => button.value === focused)?.focus();
}

// A saved plot has no HTML round it, so it gets Plotly's own legend, and a title and a file name that say what it shows.
function save({ id, data, layout, about }) {
  const rows = data.filter((trace) => trace.showlegend !== false).length;
  const lines = about.match(/.{1,100}(\s|$)|.{100}/gs).map(plotText);
  const title = { text: lines.join("<br>"), font: { size: 13 }, x: 0.01, y: 1, yanchor: "top", pad: { t: 20 } };
  const margin = { ...layout.margin, t: 25 + 18 * lines.length };
  const filename = `${id}-${about.replace(/[^\p{L}\p{N}]+/gu, "-")}`.slice(0, 70).replace(/-$/, "");
  const size = { width: 900, height: Math.max(500, 20 * rows + 80) + margin.t };
  Plotly.downloadImage({ data, layout: { ...layout, title, margin, showlegend: true } }, { format: "svg", filename, ...size });
}

// `about` names the runs that the plot shows.
function plot(id, about, traces, xaxis, yaxis, notes = []) {
  byId(id).about = about;
  const methods = DATA.methods.filter((method) => traces.some((trace) => trace.meta === method.key));
  drawLegend(id, methods);
  byId(`${id}-note`).textContent = notes.filter(Boolean).join(" ");
  byId(id).hidden = !traces.length;

  // On a touch screen a swipe must scroll the page, so the plot cannot be zoomed there.
  const isTouch = matchMedia("(any-pointer: coarse)").matches;
  const axis = ({ title, ...rest }) =>
    ({ title: { text: plotText(title) }, automargin: true, zeroline: false, fixedrange: isTouch, ...rest });
  const layout = {
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    margin: { l: 10, r: 14, t: 28, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12 },
    hovermode: "closest",
    dragmode: isTouch ? false : "zoom",
    showlegend: false,
  };
  const hidden = hiddenMethods().map((method) => method.key);
  const shown = traces.filter((trace) => !hidden.includes(trace.meta));

  // A plot that has not changed is left alone, which saves time and keeps the reader's zoom.
  const content = JSON.stringify([shown, layout]);
  if (!traces.length || byId(id).drawn === content) return;
  byId(id).drawn = content;
  const buttons = [{ name: "save", title: "Save as SVG", icon: Plotly.Icons.camera, click: save }, ...(isTouch ? [] : ["resetScale2d"])];
  Plotly.react(id, shown, layout, { responsive: true, displaylogo: false, modeBarButtons: [buttons] });
}
