"use strict";
// The curves under the leaderboard.

const MARKERS_PER_LINE = 4;

// Returns a line whose points tell their values as the table prints them.
function quality(method, x, y, mode, hover, index, print) {
  const line = series(method, x, y, mode, `${hover}: %{customdata}`);
  return { ...line, customdata: y.map((value) => plotText(`${index.name} ${print(value)}`)) };
}

const hasPoints = (trace) => trace.y.some(Number.isFinite);
const qualityAxis = (traces, title) => ({ title, ...scaleFor(traces.flatMap((trace) => trace.y), 1000, 8), exponentformat: "e" });
const timeAxis = (traces, title) => ({ title, ...scaleFor(traces.flatMap((trace) => trace.x), 10, 3), exponentformat: "none" });

// Returns the rows of the table at one rate, for the methods that have all these datasets there.
function standingsAt(runs, data, index) {
  const whole = groupsOf(runs, (run) => run.method).filter((own) => distinct(own.map((run) => run.data)).length === data.length);
  const cases = sharedCases(whole.flat());
  return cases.length === data.length ? standings(cases, index) : [];
}

// Returns the points of the curves over these datasets. Each is a mean on the masks that the methods share, as in the table.
function curvesOver(data, { index, runs }) {
  const atRates = groupBy(runs.filter((run) => data.includes(run.data)), (run) => run.rate);
  const points = DATA.rates.filter((rate) => atRates.has(rate))
    .flatMap((rate) => standingsAt(atRates.get(rate), data, index).map((row) => ({ ...row, rate })));
  const wanted = [...atRates.values()].flatMap((own) => distinct(own.map((run) => run.method))).length;
  return { data, points, wanted, rates: distinct(points.map((point) => 100 * point.rate.key)) };
}

// Offers the table's datasets together, and then each group of them that was run at the same rates.
// A choice with fewer than two rates gives no curve, and is not offered.
function curveOptions(view) {
  const all = view.data.length ? view.data : distinct(view.runs.map((run) => run.data));
  const ratesOf = (data) => distinct(view.runs.filter((run) => run.data === data).map((run) => run.rate.key)).sort().join();
  const groups = groupsOf(all, ratesOf).filter((data) => data.length < all.length);
  const options = [
    { key: "", name: "all ranked datasets", ...curvesOver(all, view) },
    ...groups.map((data) => ({ key: data[0].key, name: listed(data), ...curvesOver(data, view) })),
  ];
  return options.filter(({ rates }) => rates.length > 1);
}

function drawByRate(view) {
  const options = curveOptions(view);
  const chosen = chosenOne("over", options);
  byId("by-rate").parentElement.hidden = !chosen;
  if (!chosen) return;
  offer(byId("over"), options, chosen);
  byId("over").hidden = options.length === 1 && !chosen.key;

  const [{ index }, { data, points, wanted, rates }] = [view, chosen];
  const print = printerFor(index, points.map((point) => point.score));
  const byMethod = groupBy(points, (point) => point.method);
  const traces = DATA.methods.filter((method) => byMethod.has(method)).map((method) => {
    const own = byMethod.get(method);
    const [x, y] = [own.map((point) => 100 * point.rate.key), own.map((point) => point.score)];
    return quality(method, x, y, "lines+markers", "%{x:.4~g}% missing", index, print);
  }).filter(hasPoints);

  const notes = [
    points.length < wanted && "A point is left out unless its method has all these datasets at that rate, on shared masks.",
    points.some((point) => !Number.isFinite(point.score)) && "A value that is blank or infinite is not drawn.",
  ];
  const xaxis = { title: "Missing (%)", ...(rates.length <= 6 && { tickvals: rates, tickformat: ".4~g" }) };
  const yaxis = qualityAxis(traces, `${index.axis}, mean of ${counted(data.length, "dataset")}`);
  plot("by-rate", listed(data), traces, xaxis, yaxis, notes);
}

function drawByTime(view) {
  const { index, print, rows } = view;
  const drawn = rows.filter((row) => Number.isFinite(row.time) && Number.isFinite(row.score));
  const traces = drawn.map((row) => quality(row.method, [row.time], [row.score], "markers", "%{x:.3~g} s", index, print));
  const others = listed(rows.filter((row) => !drawn.includes(row)).map((row) => row.method));
  const note = others && `Not drawn, because the time or the value is blank or infinite: ${others}.`;
  plot("by-time", basis(view), traces, timeAxis(traces, "Mean CPU time (s)"), qualityAxis(traces, `Mean ${index.axis}`), [note]);
}

// Returns a line and its few markers. Each line has them at other places, so that equal lines can be told apart.
function marked(line, place) {
  const offset = (0.618 * (place + 1)) % 1;
  const at = Array.from({ length: MARKERS_PER_LINE }, (_, n) => Math.floor((line.x.length * (n + offset)) / MARKERS_PER_LINE));
  const pick = (values) => distinct(at).map((n) => values[n]);
  return [{ ...line, showlegend: false }, { ...line, x: pick(line.x), y: pick(line.y), mode: "markers", marker: { ...line.marker, size: 9 } }];
}

// Says whether one run's curve would hide most of another's.
function covers(upper, lower) {
  const isNear = (change, n) => Math.abs(change - upper.change[n]) <= 0.1 * change;
  return lower.change.filter(isNear).length > 0.5 * lower.change.length;
}

// A method that builds on another, as TJLC+ does on TJLC, has nearly the same curve. The lower line is then drawn wider.
function drawConvergence({ name, runs }) {
  const iterating = runs.filter((run) => run.change.length > 1);
  const above = iterating.map((run, place) => iterating.slice(place + 1).filter((later) => covers(later, run)));
  const lines = iterating.map((run, place) => {
    const errors = run.change.map((change) => (change ? change ** 2 : null));
    const line = series(run.method, errors.map((_, n) => n + 1), errors, "lines", "iteration %{x}: RE %{y:.2e}");
    line.line.width += 3 * Math.min(above[place].length, 2);
    return line;
  });
  const covered = listed(iterating.filter((_, place) => above[place].length).map((run) => run.method));
  const notes = [
    covered && `Drawn wider, because another curve lies on top: ${covered}.`,
    !lines.length && "None of these methods records its iterations.",
  ];

  // Before a solver gets going its RE is rounding noise, far below where any run ends.
  const ends = lines.map((line) => line.y.at(-1)).filter(Boolean);
  const peak = Math.max(...lines.map((line) => line.y.reduce((a, b) => Math.max(a, b))));
  const range = ends.length ? [Math.log10(Math.min(...ends)) - 1, Math.log10(peak) + 0.5] : undefined;
  const yaxis = { title: "Squared relative change (RE)", type: "log", exponentformat: "power", range };
  const pairs = lines.map(marked);
  plot("convergence", name, [...pairs.map(([line]) => line), ...pairs.map(([, markers]) => markers)], { title: "Iteration" }, yaxis, notes);
}

function drawTraces({ name, runs }) {
  const lines = runs.filter((run) => run.trace).map(({ method, trace }) =>
    series(method, trace.seconds, trace.psnr.map(asNumber), "lines", "%{x:.3~g} s: PSNR %{y:.2f}"));
  const traces = lines.flatMap((line) =>
    [{ ...line, showlegend: false }, { ...line, x: line.x.slice(-1), y: line.y.slice(-1), mode: "markers" }]);
  byId("trace").parentElement.hidden = !lines.length;
  plot("trace", name, traces, timeAxis(lines, "Solver time (s)"), { title: "PSNR (dB)" }, ["The marker is the result."]);
}

// Offers each case on the lowest of the seeds that most of its methods have, and draws the chosen one.
function drawCase({ runs }) {
  const options = groupsOf(runs, (run) => run.case).map((own) => {
    const [mask] = groupsOf(own, (run) => run.seed).sort((a, b) => b.length - a.length || a[0].seed - b[0].seed);
    const { data, rate, seed } = mask[0];
    return { key: `${data.key},${rate.key}`, name: `${data.name}, ${rate.name}, seed ${seed}`, runs: mask };
  });
  const chosen = chosenOne("case", options);
  offer(byId("case"), options, chosen);
  drawConvergence(chosen);
  drawTraces(chosen);
}

function drawCurves(view) {
  byId("curves").hidden = !view.runs.length;
  if (!view.runs.length) return;
  drawByRate(view);
  drawByTime(view);
  drawCase(view);
}
