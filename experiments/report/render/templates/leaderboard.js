"use strict";
// The headline and the leaderboard.

// Each column has a heading, and gives a row's `value` and its `text`. `sign` is 1 if it first sorts upwards.
function columns({ index, indices, print, rows }) {
  function ofIndex(each) {
    const value = (row) => row.means.get(each);
    const printOwn = printerFor(each, rows.map(value));
    const sign = each.lower_is_better === false ? -1 : 1;
    return { key: `index-${each.key}`, name: each.name, index: each, sign, value, text: (row) => printOwn(value(row)) };
  }
  const own = (key, name, sign, text, title) => ({ key, name, sign, title, value: (row) => row[key], text: (row) => text(row[key]) });
  const ranking = [
    own("behind", "Behind", 1, print, `Behind in ${index.name}`),
    own("wins", "Wins", -1, String, `Wins in ${index.name}`),
  ];
  return [
    own("method", "Method", 1, (method) => method.name, "name"),
    ofIndex(index),
    ...(isRanked(index) ? ranking : []),
    ...indices.slice(1).map(ofIndex),
    own("time", "CPU s", 1, (seconds) => (seconds > 0 && seconds < 1 ? seconds.toPrecision(2) : printed(seconds, 1)), "CPU time"),
  ];
}

// Returns the leaderboard apart from its format. Its first column names the methods.
function leaderboard(view) {
  const all = columns(view);
  const sorted = chosenOne("sort", all.filter((column) => !column.index), all[1]);
  const sign = address.get("order") === "reversed" ? -sorted.sign : sorted.sign;
  const rows = [...view.rows].sort((a, b) => (sorted === all[0]
    ? sign * a.method.name.localeCompare(b.method.name, "en", { numeric: true })
    : inOrder(sorted.value(a), sorted.value(b), sign)));

  const bests = all.map(({ index, value }) => (index && rows.length > 1 ? bestOf(rows.map(value), index) : NaN));
  const notesOf = (row) => distinct(row.runs.flatMap((run) => run.remarks)).filter(({ name }) => !name).map(({ start }) => start);
  const mark = (n) => String.fromCharCode(97 + (n % 26)) + (Math.floor(n / 26) || "");
  const footnotes = new Map(distinct(rows.flatMap(notesOf)).map((note, n) => [note, mark(n)]));
  const lines = rows.map((row) => ({
    method: row.method,
    notes: notesOf(row),
    marks: notesOf(row).map((note) => footnotes.get(note)).sort().join(","),
    cells: all.map((column, n) => ({ text: column.text(row), isBest: column.value(row) === bests[n] })).slice(1),
  }));
  // The captions and the copies name the order that the rows really have.
  const orderedBy = `${sorted.title ?? sorted.name}${sign === sorted.sign ? "" : ", in reverse"}`;
  const title = `Methods ${sorted.index && isRanked(sorted.index) ? "ranked" : "sorted"} by ${orderedBy}`;
  return { columns: all, sorted, sign, orderedBy, title, lines, footnotes };
}

// Sorting by an index also ranks by it, so that the headline, Behind, Wins and the curves follow.
function heading(column, { sorted, sign }) {
  function onclick() {
    if (column === sorted) choose({ order: sign === column.sign ? "reversed" : null });
    else choose(column.index ? rankingBy(column.index) : { sort: column.key, order: null });
    byId(`sort-${column.key}`).focus();
  }
  const button = element("button", { type: "button", id: `sort-${column.key}`, title: column.title ?? "", onclick }, column.name);
  const cell = element("th", { scope: "col", className: column.key === "method" ? "text" : "" }, button);
  if (column === sorted) cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  return cell;
}

function drawLeaderboard(view) {
  const board = leaderboard(view);
  const body = board.lines.map(({ method, marks, cells }) => element("tr", {},
    element("td", { className: "text" }, swatch(method), method.name, element("sup", {}, marks)),
    ...cells.map(({ text, isBest }) => element("td", {}, element(isBest ? "b" : "span", {}, text)))));
  const head = element("thead", {}, element("tr", {}, ...board.columns.map((column) => heading(column, board))));
  const caption = element("caption", {}, board.title);
  byId("leaderboard").replaceChildren(element("table", {}, caption, head, element("tbody", {}, ...body)));
  byId("leaderboard").hidden = !view.rows.length;
  byId("leaderboard-notes").replaceChildren(
    ...[...unknownChoices(), ...omissions(view)].map((note) => element("p", { className: "note omission" }, note)),
    ...[...board.footnotes].map(([note, mark]) => element("p", { className: "note" }, element("sup", {}, mark), " ", note)),
  );
  byId("leaderboard-actions").hidden = !view.rows.length;
  byId("leaderboard-csv").href = `data:text/csv;charset=utf-8,${encodeURIComponent(toCsv(view, board))}`;
  byId("copy-leaderboard").onclick = () => copy(toLatex(view, board));
}

function drawHeadline(view) {
  // Until the reader changes the methods, the page says which it has left unticked and why.
  const unticked = address.has("method") || !view.rows.length ? "" : listed(DATA.methods.filter((method) => !method.usual));
  const notes = [...caveats(view), ...(unticked ? [`Not ranked here, for want of the same runs: ${unticked}.`] : [])];
  byId("answer").textContent = answer(view);
  byId("basis").textContent = `${basis(view)} ${strength(view)}`.trim();
  byId("caveats").replaceChildren(...notes.map((note) => element("li", {}, note)));
  byId("caveats").hidden = !notes.length;
  // The header keeps its height when it loses a line, because at the top of the page no scrolling could make up for that.
  const header = document.querySelector("header");
  header.style.minHeight = `${header.getBoundingClientRect().height}px`;
}
