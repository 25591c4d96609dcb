"use strict";
// The controls, the leaderboard and the curves. Users' names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const DIGITS = { ...DATA.digits, wins: 0 };
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star", "cross"];
const state = { index: DATA.indices[0], sort: null, rows: [], cases: [] };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return [...groups.values()];
}

// A value that is undefined for one run is undefined for the mean.
const asNumber = (value) => (value === null ? NaN : Number(value));
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const meanOf = (runs, name) => mean(runs.map((run) => asNumber(run[name])));
const rateName = (rate) => DATA.rates.find((each) => each.value === rate).name;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function printed(value, digits) {
  if (Number.isNaN(value)) return "–";
  return Number.isFinite(value) ? value.toFixed(digits) : "inf";
}

// Keeps the chosen option if it is still offered.
function offer(select, options, fallback = 0) {
  const before = select.value;
  select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
  const kept = options.some(([value]) => String(value) === before);
  if (options.length) select.value = kept ? before : options[Math.min(fallback, options.length - 1)][0];
}

// Controls

function checkboxes(title, name, items) {
  const boxes = items.map((item, place) =>
    element("input", { type: "checkbox", name, value: place, checked: item.chosen !== false }));
  const labels = items.map((item, place) => element("label", {}, boxes[place], " ", swatch(item), item.name));
  const setAll = (text, checked) => element("button", {
    type: "button",
    ariaLabel: `${text}: ${title}`,
    onclick() {
      boxes.forEach((box) => (box.checked = checked));
      update();
    },
  }, text);
  const open = matchMedia("(min-width: 50rem)").matches;
  return element("details", { open }, element("summary", {}, title), setAll("All", true), setAll("None", false), ...labels);
}

function swatch(item) {
  return item.colour ? element("span", { className: "swatch", style: `background: ${item.colour}` }) : "";
}

function chosen(name) {
  return [...document.querySelectorAll(`#controls input[name=${name}]:checked`)].map((box) => Number(box.value));
}

// The chosen runs, and the cases among them: a dataset at a rate, on the masks that all the chosen methods have.

function chosenRuns() {
  const methods = new Set(chosen("method"));
  const data = new Set(chosen("data"));
  const rates = new Set(chosen("rate").map((place) => DATA.rates[place].value));
  return DATA.runs.filter((run) => methods.has(run.method) && data.has(run.data) && rates.has(run.rate));
}

function sharedCases(runs) {
  const count = new Set(runs.map((run) => run.method)).size;
  const masks = groupBy(runs, (run) => [run.data, run.rate, run.seed].join());
  return groupBy(masks.filter((mask) => mask.length === count).flat(), (run) => [run.data, run.rate].join());
}

function standings(cases) {
  const { name, lower_is_better: lower } = state.index;
  const best = (values) => (lower ? Math.min : Math.max)(...values.filter((value) => !Number.isNaN(value)));
  const perCase = cases.map((runs) => new Map(groupBy(runs, (run) => run.method).map((own) => [own[0].method, own])));
  const winning = perCase.map((each) => best([...each.values()].map((own) => meanOf(own, name))));
  const rows = [...(perCase[0]?.keys() ?? [])].map((method) => {
    const row = { method, wins: perCase.filter((each, n) => meanOf(each.get(method), name) === winning[n]).length };
    for (const column of [...DATA.indices.map((index) => index.name), "cpu_seconds"]) {
      row[column] = mean(perCase.map((each) => meanOf(each.get(method), column)));
    }
    return row;
  });
  const top = best(rows.map((row) => row[name]));
  return rows.map((row) => ({ ...row, behind: row[name] === top ? 0 : Math.abs(top - row[name]) }));
}

// The leaderboard

function columns() {
  const { name, label } = state.index;
  return [
    { name: "method", label: "Method", lower_is_better: true },
    state.index,
    { name: "behind", label: "Behind", lower_is_better: true, digits: DIGITS[name], title: `In ${label}` },
    { name: "wins", label: "Wins", title: `Cases in which its ${label} is best` },
    ...DATA.indices.filter((index) => index !== state.index),
    { name: "cpu_seconds", label: "CPU s", lower_is_better: true },
  ];
}

const cellText = (row, column) => printed(row[column.name], column.digits ?? DIGITS[column.name]);
const sorting = () => state.sort ?? { name: state.index.name, ascending: state.index.lower_is_better };

function sortedRows() {
  const { name, ascending } = sorting();
  const sign = ascending ? 1 : -1;
  return [...state.rows].sort((a, b) => {
    if (name === "method") {
      return sign * DATA.methods[a.method].name.localeCompare(DATA.methods[b.method].name, "en", { numeric: true });
    }
    return Number.isNaN(a[name]) - Number.isNaN(b[name]) || sign * (a[name] - b[name]) || 0;
  });
}

function isBest(row, column) {
  if (!DATA.indices.includes(column) || state.rows.length < 2 || Number.isNaN(row[column.name])) return false;
  const beats = (other) => (other[column.name] < row[column.name]) === column.lower_is_better;
  return !state.rows.some((other) => !["–", cellText(row, column)].includes(cellText(other, column)) && beats(other));
}

function footnotes() {
  const notes = new Map(state.rows.flatMap((row) => DATA.methods[row.method].caveats.map((note) => [note.text, note])));
  return [...notes.values()].map((note, n) => ({ ...note, mark: String.fromCharCode(97 + (n % 26)) }));
}

function marksOf(row) {
  const own = DATA.methods[row.method].caveats.map((note) => note.text);
  return footnotes().filter((note) => own.includes(note.text)).map((note) => note.mark).join(",");
}

function heading(column) {
  const { name, ascending } = sorting();
  const button = element("button", {
    type: "button",
    id: `sort-${column.name}`,
    title: column.title ?? "",
    onclick() {
      state.sort = { name: column.name, ascending: name === column.name ? !ascending : !!column.lower_is_better };
      drawLeaderboard();
      byId(`sort-${column.name}`).focus();
    },
  }, column.label);
  const cell = element("th", { scope: "col", className: column.name === "method" ? "text" : "" }, button);
  if (name === column.name) cell.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  return cell;
}

function basis() {
  const all = groupBy(state.runs, (run) => [run.data, run.rate].join()).length;
  if (!all) return "No run fits these choices.";
  if (!state.cases.length) return "These methods share no dataset, rate and mask. Choose fewer methods.";
  const rest = all > state.cases.length ? ` Left out: ${all - state.cases.length} that some of these methods lack.` : "";
  return `Mean of ${counted(state.cases.length, "case")}, each a dataset at one missing rate.${rest}`;
}

function drawLeaderboard() {
  const [first, ...figures] = columns();
  const body = sortedRows().map((row) => {
    const method = DATA.methods[row.method];
    const name = element("td", { className: "text" }, swatch(method), method.name, element("sup", {}, marksOf(row)));
    const cells = figures.map((c) => element("td", {}, element(isBest(row, c) ? "b" : "span", {}, cellText(row, c))));
    return element("tr", {}, name, ...cells);
  });
  const head = element("thead", {}, element("tr", {}, ...[first, ...figures].map(heading)));
  byId("leaderboard").replaceChildren(
    element("table", {}, element("caption", {}, "Leaderboard"), head, element("tbody", {}, ...body)),
    element("p", { className: "note", id: "basis" }, basis()),
    ...footnotes().map((note) => element("p", { className: "note" }, element("sup", {}, note.mark), " ", note.text)),
  );
  byId("leaderboard-csv").href = `data:text/csv;charset=utf-8,${encodeURIComponent(leaderboardCsv())}`;
}

function leaderboardCsv() {
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const lines = sortedRows().map((row) => [
    quoted(DATA.methods[row.method].csv),
    ...columns().slice(1).map((column) => cellText(row, column).replace("–", "")),
  ]);
  return [columns().map((column) => column.label), ...lines].map((line) => line.join(",") + "\n").join("");
}

function leaderboardLatex() {
  const raised = (text) => (text ? `\\textsuperscript{${text}}` : "");
  const figure = (row, column) => {
    const text = cellText(row, column).replace("–", "--").replace(/^-(?=\d)/, "$-$").replace("inf", "$\\infty$");
    return isBest(row, column) ? `\\textbf{${text}}` : text;
  };
  const line = (cells) => `${cells.join(" & ")} \\\\`;
  const rows = sortedRows().map((row) =>
    line([DATA.methods[row.method].tex + raised(marksOf(row)), ...columns().slice(1).map((c) => figure(row, c))]));
  return [
    "% Needs booktabs.",
    "\\begin{table*}[htbp]",
    "\\centering",
    `\\caption{${basis()}}\\label{tab:leaderboard}`,
    "\\smallskip\\footnotesize",
    `\\begin{tabular}{l${"r".repeat(columns().length - 1)}}`,
    "\\toprule",
    line(columns().map((column) => column.label)),
    "\\midrule",
    ...rows,
    "\\bottomrule",
    "\\end{tabular}",
    "\\par\\smallskip\\raggedright\\scriptsize",
    ...footnotes().map((note) => `${raised(note.mark)}\\,${note.tex}\\par`),
    "\\end{table*}\n",
  ].join("\n");
}

async function copy(text) {
  let message = "LaTeX copied.";
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    message = "The browser refused to copy. The tables are also in tables/, beside this page.";
  }
  byId("status").textContent = message;
  setTimeout(() => (byId("status").textContent = ""), 3000);
}

// The curves

// Plotly reads tags and entities in a name, and %{...} in a hover template.
const plotText = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function series(method, x, y, mode, hover) {
  const { name, colour, setting } = DATA.methods[method];
  return {
    x, y, mode,
    name: plotText(name),
    line: { color: colour, width: 1.6, dash: DASHES[setting % DASHES.length] },
    marker: { color: colour, size: mode === "markers" ? 11 : 7, symbol: SYMBOLS[method % SYMBOLS.length] },
    hovertemplate: `${plotText(name)}<br>${hover}<extra></extra>`,
  };
}

function plot(id, traces, xaxis, yaxis) {
  const axis = ({ title, ...rest }) => ({ title: { text: title }, automargin: true, zeroline: false, ...rest });
  const layout = {
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    margin: { l: 10, r: 10, t: 28, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12 },
    hovermode: "closest",
    showlegend: traces.length <= 16,
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
  };
  const buttons = [["toImage", "resetScale2d"]];
  const image = { format: "svg", filename: id };
  Plotly.react(id, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons, toImageButtonOptions: image });
}

// A point needs a run on every chosen dataset, so that all the points are means of the same things.
function drawByRate() {
  const { name, label } = state.index;
  const needed = new Set(state.runs.map((run) => run.data)).size;
  const traces = groupBy(state.runs, (run) => run.method).sort((a, b) => a[0].method - b[0].method).map((own) => {
    const points = groupBy(own, (run) => run.rate)
      .map((at) => groupBy(at, (run) => run.data))
      .filter((sets) => sets.length === needed)
      .map((sets) => [100 * sets[0][0].rate, mean(sets.map((runs) => meanOf(runs, name)))])
      .sort((a, b) => a[0] - b[0]);
    const hover = `%{x:.4~g}% missing: ${label} %{y:.${DIGITS[name]}f}`;
    return series(own[0].method, points.map(([x]) => x), points.map(([, y]) => y), "lines+markers", hover);
  });
  plot("by-rate", traces, { title: "Missing (%)" }, { title: `${label}, mean of ${counted(needed, "dataset")}` });
}

const TIME_AXIS = { type: "log", dtick: "D2", minorloglabels: "complete" };

function drawByTime() {
  const { name, label } = state.index;
  const hover = `%{x:.3~g} s: ${label} %{y:.${DIGITS[name]}f}`;
  const traces = state.rows.map((row) => series(row.method, [row.cpu_seconds], [row[name]], "markers", hover));
  plot("by-time", traces, { title: "Mean CPU time (s)", ...TIME_AXIS }, { title: `Mean ${label}` });
}

function drawCase() {
  const here = state.runs.filter((run) => [run.data, run.rate].join() === byId("case").value);
  const runs = groupBy(here, (run) => run.method).map((own) => own[0]);
  const iterating = runs.filter((run) => run.change.length > 1);
  const traces = iterating.map((run) => {
    const errors = run.change.map((change) => (change ? change ** 2 : null));
    return series(run.method, errors.map((_, n) => n + 1), errors, "lines", "iteration %{x}: RE %{y:.2e}");
  });
  // Before a solver gets going its RE is rounding noise, far below where any run ends.
  const ends = traces.map((trace) => trace.y.at(-1)).filter(Boolean);
  const peak = Math.max(...traces.map((trace) => Math.max(...trace.y)));
  const range = ends.length ? [Math.log10(Math.min(...ends)) - 1, Math.log10(peak) + 0.5] : undefined;
  const yaxis = { title: "Squared relative change", type: "log", exponentformat: "power", range };
  plot("convergence", traces, { title: "Iteration" }, yaxis);

  const traced = runs.filter((run) => run.trace).map(({ method, trace }) => {
    const mode = trace.psnr.length > 1 ? "lines" : "markers";
    return series(method, trace.seconds, trace.psnr, mode, "%{x:.3~g} s: PSNR %{y:.2f}");
  });
  byId("traced").hidden = !traced.length;
  if (traced.length) plot("trace", traced, { title: "Solver time (s)", type: "log", minorloglabels: "none" }, { title: "PSNR" });
}

function update() {
  state.runs = chosenRuns();
  state.cases = sharedCases(state.runs);
  state.rows = standings(state.cases);
  drawLeaderboard();
  const cases = groupBy(state.runs, (run) => [run.data, run.rate].join()).map(([first]) => first);
  offer(byId("case"), cases.map((run) => [[run.data, run.rate].join(), `${DATA.data[run.data].name}, ${rateName(run.rate)}`]));
  drawByRate();
  drawByTime();
  drawCase();
}

function start() {
  document.querySelectorAll(".scripted").forEach((part) => (part.hidden = false));
  const index = element("select", { id: "index" }, ...DATA.indices.map((each) => element("option", {}, each.label)));
  index.onchange = () => Object.assign(state, { index: DATA.indices[index.selectedIndex], sort: null });
  byId("controls").append(
    element("label", {}, element("b", {}, "Index "), index),
    checkboxes("Methods", "method", DATA.methods),
    checkboxes("Missing rates", "rate", DATA.rates),
    checkboxes("Datasets", "data", DATA.data),
  );
  byId("controls").onchange = update;
  byId("case").onchange = drawCase;
  byId("copy-leaderboard").onclick = () => copy(leaderboardLatex());
  document.querySelectorAll("[data-latex]").forEach((button) => (button.onclick = () => copy(button.dataset.latex)));
  update();
}

start();
