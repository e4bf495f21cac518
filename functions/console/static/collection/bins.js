// Round ranges that cover a span of numbers or of times. Each is `{from, to, label}`, and `to` is not part of it.

const ABOUT = 12;

export function numberBins(least, greatest) {
  const rough = (greatest - least) / ABOUT || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const width = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  const edge = (index) => Number(((Math.floor(least / width) + index) * width).toPrecision(15));
  const shown = (number) => number.toLocaleString(undefined, { maximumSignificantDigits: 15 });
  const bins = [];
  for (let index = 0; edge(index) <= greatest && index <= 2 * ABOUT; index++) {
    const [from, to] = [edge(index), edge(index + 1)];
    bins.push({ from: String(from), to: String(to), label: `${shown(from)} to ${shown(to)}` });
  }
  return bins;
}

// How many of a date's parts count, the step in the last of them, and about how many minutes that is.
const UNITS = [
  [5, 1, 1],
  [5, 10, 10],
  [4, 1, 60],
  [4, 6, 360],
  [3, 1, 1440],
  [3, 7, 10_080],
  [2, 1, 43_800],
  [2, 3, 131_400],
  [1, 1, 525_600],
  [1, 10, 5_256_000],
  [1, 1000, 525_600_000],
];
const FORMATS = [
  { year: "numeric" },
  { year: "numeric", month: "short" },
  { dateStyle: "medium" },
  { dateStyle: "medium", timeStyle: "short" },
];

/** In UTC, as the API reads a date without a time. */
export function timeBins(first, last) {
  const [depth, step] = UNITS.find(([, , minutes]) => (last - first) / 60_000 / minutes < 1.5 * ABOUT);
  const parts = ["FullYear", "Month", "Date", "Hours", "Minutes"]
    .slice(0, depth)
    .map((part) => first[`getUTC${part}`]());
  if (depth !== 3) parts[depth - 1] -= parts.at(-1) % step;
  const edge = (index) => new Date(Date.UTC(...parts.with(-1, parts.at(-1) + index * step)));
  const format = new Intl.DateTimeFormat(undefined, { ...FORMATS[Math.min(depth, 4) - 1], timeZone: "UTC" });
  const bins = [];
  for (let index = 0; edge(index) <= last && index <= 2 * ABOUT; index++)
    bins.push({
      from: edge(index).toISOString(),
      to: edge(index + 1).toISOString(),
      label: format.format(edge(index)),
    });
  return bins;
}
