"use strict";
// The leaderboard as LaTeX and CSV. Both leave the page, so both say what was chosen and carry every caveat.

// These two do what render/escape.py does. It also made the table of characters.
const latexText = (text) => [...text.normalize("NFC")].map((sign) => DATA.latex[sign] ?? sign).join("").replace(/-(?=-)/g, "-{}");
const spreadsheetText = (text) => text.replace(/[\x00-\x1f\x7f]/g, " ").replace(/^\s*[=+\-@]/, "'$&");

// Returns the notes about the whole table. A caveat that is a footnote of some rows is not repeated.
function tableNotes(view, { footnotes }) {
  const { index, shared } = view;
  const seeds = distinct(shared.map((run) => run.seed)).sort((a, b) => a - b);
  const ranking = `Behind and Wins are in ${index.name}, for which ${index.lower_is_better ? "lower" : "higher"} is better.`;
  return [
    `A case is a dataset at one missing rate. Mask ${seeds.length > 1 ? "seeds" : "seed"}: ${seeds.join(", ")}.`,
    ...(isRanked(index) ? [ranking] : []),
    ...omissions(view),
    ...caveats(view).filter((note) => !footnotes.has(note)),
  ];
}

function toCsv(view, board) {
  const quoted = (text) => `"${spreadsheetText(text).replaceAll('"', '""')}"`;
  const about = [listed(view.data), listed(view.rates), board.orderedBy];
  const general = [basis(view), ...tableNotes(view, board)];
  const headings = [...board.columns.map((column) => column.name), "Datasets", "Missing", "Ranked by", "Notes"];
  const lines = board.lines.map(({ method, cells, notes }, n) => [
    quoted(method.name),
    ...cells.map(({ text }) => text.replace("–", "")),
    ...[...about, [...notes, ...(n ? [] : general)].join(" ")].map(quoted),
  ]);
  return [headings.map(quoted), ...lines].map((line) => `${line.join(",")}\n`).join("");
}

function latexNumber({ text, isBest }) {
  const set = text
    .replace(/e-0?(\d+)$/, (_, power) => `$\\times$10\\textsuperscript{$-$${power}}`)
    .replace(/^-/, () => "$-$")
    .replace("–", "--")
    .replace("inf", () => "$\\infty$");
  return isBest ? `\\textbf{${set}}` : set;
}

function toLatex(view, board) {
  const raised = (text) => (text ? `\\textsuperscript{${text}}` : "");
  const line = (cells) => `${cells.join(" & ")} \\\\`;
  // The caption names only a few datasets, and counts them if there are more.
  const notes = [...(view.data.length > 4 ? [`Datasets: ${listed(view.data)}.`] : []), ...tableNotes(view, board)];
  return [
    "% Needs booktabs.",
    "\\begin{table*}[htbp]",
    "\\centering",
    `\\caption{${latexText(`${board.title}. ${basis(view)}`)}}\\label{tab:leaderboard}`,
    "\\smallskip\\footnotesize",
    `\\begin{tabular}{l${"r".repeat(board.columns.length - 1)}}`,
    "\\toprule",
    line(board.columns.map((column) => latexText(column.name))),
    "\\midrule",
    ...board.lines.map(({ method, marks, cells }) => line([latexText(method.name) + raised(marks), ...cells.map(latexNumber)])),
    "\\bottomrule",
    "\\end{tabular}",
    "\\par\\smallskip\\raggedright\\scriptsize",
    `${latexText(notes.join(" "))}\\par`,
    ...[...board.footnotes].map(([note, mark]) => `${raised(mark)}\\,${latexText(note)}\\par`),
    "\\end{table*}\n",
  ].join("\n");
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    say("LaTeX copied.");
  } catch {
    say("The browser refused to copy. The tables are also in tables/, beside this page.");
  }
}
