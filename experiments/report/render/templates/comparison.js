"use strict";
// The numbers and the caveats of what the reader has chosen. A case is a dataset at one missing rate.
// For the opening view these agree with general/standings.py, and a test holds that.

// The lists of which the reader may tick any items, under their names in the address.
const LISTS = {
  show: { all: DATA.indices, get usual() { return usualIndices(); } },
  method: { all: DATA.methods, usual: DATA.methods.filter((method) => method.usual) },
  rate: { all: DATA.rates, usual: DATA.rates },
  data: { all: DATA.data, usual: DATA.data.filter((data) => data.usual) },
};
const ticked = (name) => chosenMany(name, LISTS[name].all, LISTS[name].usual);
const isRanked = (index) => index.lower_is_better !== null;

// Datasets of different families, such as pictures and traffic, are never averaged. Returns one ticked dataset of the
// family that is ranked. If an address names several families, that is the family of the opening view.
function leadingDataset() {
  const data = ticked("data");
  return data.find((each) => each.usual) ?? data[0] ?? LISTS.data.usual[0];
}

const usualIndices = () => leadingDataset().indices;

// Returns the datasets over which the index can be averaged. If it is in the data's units, they must share a scale.
function onOneScale(data, index) {
  return groupsOf(data, (each) => index.in_data_units && each.scale).sort((a, b) => b.length - a.length)[0] ?? [];
}

// Groups runs by case, and keeps only those on the masks that all of their methods have.
function sharedCases(runs) {
  const count = distinct(runs.map((run) => run.method)).length;
  const masks = groupsOf(runs, (run) => `${run.case},${run.seed}`);
  const whole = masks.filter((mask) => distinct(mask.map((run) => run.method)).length === count);
  return groupsOf(whole.flat(), (run) => run.case);
}

// The seeds are averaged first, so that each case counts alike. A value that one run lacks is lacking in the mean.
const caseMeans = (runs, value) => groupsOf(runs, (run) => run.case).map((own) => mean(own.map(value).map(asNumber)));
const scoresOf = (runs, index) => caseMeans(runs, (run) => run.values.get(index));
const mixesScales = (runs, index) => index.in_data_units && runs.some((run) => run.data.scale !== runs[0].data.scale);

function bestOf(values, index) {
  if (!isRanked(index)) return NaN;
  return (index.lower_is_better ? Math.min : Math.max)(...values.filter((value) => !Number.isNaN(value)));
}

// Orders numbers upwards for a sign of 1 and downwards for -1. Those that are NaN come last.
const inOrder = (a, b, sign) => Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;

// Returns a row for each method, best first.
function standings(cases, index) {
  const byMethod = groupBy(cases.flat(), (run) => run.method);
  const methods = DATA.methods.filter((method) => byMethod.has(method));
  const scores = methods.map((method) => scoresOf(byMethod.get(method), index));
  const winning = cases.map((_, n) => bestOf(scores.map((own) => own[n]), index));
  const rows = methods.map((method, place) => {
    const runs = byMethod.get(method);
    return {
      method,
      runs,
      score: mean(scores[place]),
      wins: scores[place].filter((value, n) => value === winning[n]).length,
      means: new Map(DATA.indices.map((each) => [each, mixesScales(runs, each) ? NaN : mean(scoresOf(runs, each))])),
      time: mean(caseMeans(runs, (run) => run.cpu_seconds)),
    };
  });
  return isRanked(index) ? rows.sort((a, b) => inOrder(a.score, b.score, index.lower_is_better ? 1 : -1)) : rows;
}

// Adds each row's gap to the leader. It is the difference of the printed values, so that a reader's own subtraction agrees.
function withGaps(rows, print) {
  const rounded = (value) => (Number.isFinite(value) ? Number(print(value)) : value);
  const top = rows[0]?.score;
  return rows.map((row) => ({ ...row, behind: row.score === top ? 0 : Math.abs(rounded(top) - rounded(row.score)) }));
}

// Returns all that follows from the address. `runs` are the chosen ones, and `shared` are those that the table compares.
function currentView() {
  const [methods, rates, allData] = ["method", "rate", "data"].map(ticked);
  const index = chosenOne("index", DATA.indices, usualIndices()[0]);
  const { family } = leadingDataset();
  const alike = allData.filter((data) => data.family === family);
  const averaged = onOneScale(alike, index);
  const runs = DATA.runs.filter((run) => methods.includes(run.method) && rates.includes(run.rate) && averaged.includes(run.data));
  const cases = sharedCases(runs);
  const compared = (name, all) => all.filter((item) => cases.some(([run]) => run[name] === item));
  const rows = standings(cases, index);
  const print = printerFor(index, rows.map((row) => row.score));
  return {
    index,
    print,
    otherFamilies: DATA.data.filter((data) => data.family !== family),
    otherScales: alike.filter((data) => !averaged.includes(data)),
    indices: distinct([index, ...ticked("show")]),
    methods,
    runs,
    cases,
    shared: cases.flat(),
    data: compared("data", DATA.data),
    rates: compared("rate", DATA.rates),
    rows: withGaps(rows, print),
  };
}

// Returns the headline.
function answer({ index, print, rows, runs }) {
  if (!runs.length) return "No run fits these choices.";
  if (!rows.length) return "These methods share no dataset, rate and mask. Choose fewer methods.";
  const { name, unit } = index;
  if (!isRanked(index)) return `${name} is not ranked, because it does not say whether lower or higher is better.`;
  const [first, second] = rows.filter((row) => !Number.isNaN(row.score));
  if (!first) return `No method has a value of ${name} on all of these cases.`;
  const value = print(first.score);
  if (!second) return `${first.method.name} has a mean ${name} of ${value}${unit}. No other method is compared.`;
  if (first.score === second.score) return `${first.method.name} and ${second.method.name} tie at ${value}${unit} ${name}.`;
  return `${first.method.name} leads with ${value}${unit} ${name}, ${print(second.behind)}${unit} ahead of ${second.method.name}.`;
}

const namedData = (data) => (data.length <= 4 ? listed(data) : counted(data.length, "dataset"));

// Says what the means are taken over.
function basis({ cases, data, rates }) {
  if (!cases.length) return "";
  return `Mean of ${counted(cases.length, "case")}: ${namedData(data)}, at ${listed(rates)} missing.`;
}

// Says how often the leader wins, and whether its lead is significant. Only the opening view's runs were tested.
function strength({ index, rows, shared }) {
  if (!isRanked(index) || rows.filter((row) => !Number.isNaN(row.score)).length < 2) return "";
  const isTested = shared.every((run) => run.tested) && shared.length === DATA.runs.filter((run) => run.tested).length;
  const test = isTested ? index.test : "The lead in this selection is not tested here; tjlc table --significance tests it.";
  return `${rows[0].method.name} is best in ${rows[0].wins}. ${test}`;
}

// Names the cases of these runs briefly, with the rates that have the same datasets together.
function namedCases(runs, allData) {
  const atRates = DATA.rates.map((rate) => {
    const data = distinct(runs.filter((run) => run.rate === rate).map((run) => run.data));
    return { name: rate.name, on: data.length > 1 && data.length === allData.length ? "every dataset" : listed(data) };
  });
  return groupsOf(atRates.filter(({ on }) => on), ({ on }) => on).map((own) => `${own[0].on} at ${listed(own)}`).join("; ");
}

// Says what the reader has ticked but the table does not hold.
function omissions({ methods, runs, shared, rows, indices }) {
  const notes = [];
  const absent = methods.filter((method) => !runs.some((run) => run.method === method));
  if (runs.length && absent.length) notes.push(`No runs on the chosen datasets and rates: ${listed(absent)}.`);
  const [keptRuns, keptCases] = [new Set(shared), new Set(shared.map((run) => run.case))];
  const lost = runs.filter((run) => !keptCases.has(run.case));
  if (shared.length && lost.length) {
    const named = namedCases(lost, distinct(runs.map((run) => run.data)));
    notes.push(`Left out, because these methods share no mask there: ${named}.`);
  }
  const spare = runs.filter((run) => keptCases.has(run.case) && !keptRuns.has(run)).length;
  if (spare) notes.push(`Left out: ${counted(spare, "run")} on seeds that not every method has.`);
  for (const index of indices) {
    const blank = rows.filter((row) => Number.isNaN(row.means.get(index))).map((row) => row.method);
    const who = blank.length > 1 && blank.length === rows.length ? "every method" : listed(blank);
    const reason = mixesScales(shared, index)
      ? "it is in the data's units, and these datasets differ in scale"
      : "it is undefined or was not computed in some runs";
    if (who) notes.push(`${index.name} is blank for ${who}, because ${reason}.`);
  }
  return notes;
}

// Returns the caveats of these runs. Those that differ only in a name are merged into one sentence.
function merged(runs) {
  const groups = groupsOf(distinct(runs.flatMap((run) => run.remarks)), ({ start, end }) => `${start}\n${end}`);
  return groups.map((own) => own[0].start + listed(own) + own[0].end);
}

function caveats({ index, shared, cases, rows, otherFamilies, otherScales }) {
  if (!shared.length) return [];
  const machines = distinct(shared.map((run) => run.machine).filter((machine) => machine !== null));
  const apart = (data, reason) => (data.length ? [`Not in this mean, because ${reason}: ${listed(data)}.`] : []);
  return [
    ...merged(shared),
    ...DATA.notes,
    ...(machines.length > 1 ? DATA.time_notes : []),
    ...(shared.length === cases.length * rows.length ? ["Each case has one mask."] : []),
    ...apart(otherFamilies, "they are judged by other indices"),
    ...apart(otherScales, `${index.name} is in the data's units and they have another scale`),
  ];
}
