"use strict";
// The headline and the leaderboard.

// Each column has a heading, and gives a row's `value` and its `text`. `sign` is 1 if it first sorts upwards.
function columns({ index, indices }) {
  const ofIndex = (each) => ({
    key: `index-${each.key}`,
    name: each.name,
    index: each,
    sign: each.lower_is_better === false ? -1 : 1,
    value: (row) => row.means.get(each),
    text: (row) => printed(row.means.get(each), each.digits),
  });
  const own = (key, name, sign, text, title) => ({ key, name, sign, title, value: (row) => row[key], text: (row) => text(row[key]) });
  const ranking = [
    own("behind", "Behind", 1, (value) => printed(value, index.digits), `Behind in ${index.name}`),
    own("wins", "Wins", -1, String, `Wins in ${index.name}`),
  ];
  return [
    own("method", "Method", 1, (method) => method.name),
    ofIndex(index),
    ...(isRanked(index) ? ranking : []),
    ...indices.slice(1).map(ofIndex),
    own("time", "CPU s", 1, (seconds) => (seconds > 0 && seconds < 1 ? seconds.toPrecision(2) : printed(seconds, 1))),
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

  // Cells that print the same digits as the best share its rank.
  const bests = all.map(({ index, value }) =>
    (index && isRanked(index) && rows.length > 1 ? printed(bestOf(rows.map(value), index), index.digits) : null));
  const notesOf = (row) => distinct(row.runs.flatMap((run) => run.remarks)).filter(({ name }) => !name).map(({ start }) => start);
  const mark = (n) => String.fromCharCode(97 + (n % 26)) + (Math.floor(n / 26) || "");
  const footnotes = new Map(distinct(rows.flatMap(notesOf)).map((note, n) => [note, mark(n)]));
  const lines = rows.map((row) => ({
    method: row.method,
    notes: notesOf(row),
    marks: notesOf(row).map((note) => footnotes.get(note)).sort().join(","),
    cells: all.map((column, n) => ({ text: column.text(row), isBest: column.text(row) === bests[n] })).slice(1),
  }));
  return { columns: all, sorted, sign, lines, footnotes };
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
  const caption = element("caption", {}, isRanked(view.index) ? `Leaderboard by ${view.index.name}` : "Means");
  byId("leaderboard").replaceChildren(element("table", {}, caption, head, element("tbody", {}, ...body)));
  byId("leaderboard-notes").replaceChildren(
    ...[...unknownChoices(), ...omissions(view)].map((note) => element("p", { className: "note omission" }, note)),
    ...[...board.footnotes].map(([note, mark]) => element("p", { className: "note" }, element("sup", {}, mark), " ", note)),
  );
  byId("leaderboard-actions").hidden = !view.rows.length;
  byId("leaderboard-csv").href = `data:text/csv;charset=utf-8,${encodeURIComponent(toCsv(view, board))}`;
  byId("copy-leaderboard").onclick = () => copy(toLatex(view, board));
}

function drawHeadline(view) {
  // Until the reader changes a list, the page says what it has left unticked and why.
  const unticked = (name, reason) => {
    const names = address.has(name) || !view.rows.length ? "" : listed(LISTS[name].all.filter((item) => !item.usual));
    return names ? [`${reason}: ${names}.`] : [];
  };
  const notes = [
    ...caveats(view),
    ...unticked("method", "Not ranked here, for want of the same runs"),
    ...unticked("data", "Not in this mean, because they are judged by other indices"),
  ];
  byId("answer").textContent = answer(view);
  byId("basis").textContent = `${basis(view)} ${strength(view)}`.trim();
  byId("caveats").replaceChildren(...notes.map((note) => element("li", {}, note)));
  byId("caveats").hidden = !notes.length;
  // The header keeps its height when it loses a line, so that the controls do not move under the pointer.
  const header = document.querySelector("header");
  header.style.minHeight = `${header.getBoundingClientRect().height}px`;
}
