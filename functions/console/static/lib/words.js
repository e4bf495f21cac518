// Which words differ between two texts.

const MOST_COMPARISONS = 1_000_000;

// A number such as 21.10 is one word, and so is each character of a script without spaces.
const WORD = /\p{Ideographic}|\d+(?:[.,]\d+)+|(?:(?!\p{Ideographic})[\p{L}\p{M}\p{N}])+|\s+|./gsu;

/** Each side as runs of `{text, changed}`. */
export function compareWords(before, after) {
  const [old, now] = [before, after].map((text) => text.match(WORD) ?? []);
  const [keptOld, keptNow] = common(old, now);
  return [runs(old, keptOld), runs(now, keptNow)];
}

/** The positions, on each side, of a longest common subsequence. Of very long texts, only their equal ends. */
function common(old, now) {
  const kept = [new Set(), new Set()];
  const keep = (one, other) => [one, other].forEach((position, side) => kept[side].add(position));
  let [start, oldEnd, nowEnd] = [0, old.length, now.length];
  while (start < Math.min(oldEnd, nowEnd) && old[start] === now[start]) keep(start, start++);
  while (start < Math.min(oldEnd, nowEnd) && old[oldEnd - 1] === now[nowEnd - 1]) keep(--oldEnd, --nowEnd);
  const [rows, columns] = [oldEnd - start, nowEnd - start];
  if (rows * columns > MOST_COMPARISONS) return kept;

  const same = (row, column) => old[start + row] === now[start + column];
  const longest = Array.from({ length: rows + 1 }, () => new Uint16Array(columns + 1));
  for (let row = rows - 1; row >= 0; row--)
    for (let column = columns - 1; column >= 0; column--)
      longest[row][column] = same(row, column)
        ? longest[row + 1][column + 1] + 1
        : Math.max(longest[row + 1][column], longest[row][column + 1]);
  for (let [row, column] = [0, 0]; row < rows && column < columns;) {
    if (same(row, column)) keep(start + row++, start + column++);
    else if (longest[row + 1][column] >= longest[row][column + 1]) row++;
    else column++;
  }
  return kept;
}

function runs(words, kept) {
  const found = [];
  const differs = (position) => position in words && !kept.has(position);
  for (const [position, text] of words.entries()) {
    const changed = differs(position) || (!text.trim() && differs(position - 1) && differs(position + 1));
    if (found.at(-1)?.changed === changed) found.at(-1).text += text;
    else found.push({ text, changed });
  }
  return found;
}
