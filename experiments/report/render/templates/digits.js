"use strict";
// How many digits the values of an index get. general/standings.py does the same for the page without scripts.

// Prints a value with these decimals, or with an exponent if it is tiny. Either form gets the `further` digits.
function printed(value, digits, further = 0) {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const fixed = value.toFixed(digits + further);
  if (value === 0 || (Number(fixed) && Math.abs(value) >= DATA.tiny)) return fixed;
  return value.toExponential(2 + further).replace(/e-(\d)$/, "e-0$1");
}

// An index that can be of any size gives a typical value four significant digits, and the smallest at least two.
function decimalsFor(index, values) {
  const sizes = values.map(Math.abs).filter((size) => size >= DATA.tiny).sort((a, b) => a - b);
  if (!index.fit_digits || !sizes.length) return index.digits;
  const power = (size) => Math.floor(Math.log10(size));
  return Math.max(3 - power(sizes[Math.floor(sizes.length / 2)]), 1 - power(sizes[0]), 0);
}

// Returns a function that prints these values, with enough digits to tell the best one from the next.
function printerFor(index, values) {
  const finite = distinct(values.filter(Number.isFinite));
  const digits = decimalsFor(index, finite);
  const [best, next] = finite.sort((a, b) => (index.lower_is_better ? a - b : b - a));
  let further = 0;
  const print = (value) => printed(value, digits, further);
  while (isRanked(index) && next !== undefined && Number(print(best)) === Number(print(next))) further++;
  return print;
}
