// A moment is an RFC 3339 time or a transaction id. A commit is what a transaction did to one collection.

import { gather } from "../lib/api.js";
import { count, counted } from "../lib/display.js";
import { html, useLoad, useState } from "../lib/ui.js";

const TRANSACTION = /^([0-9a-f]{8})-([0-9a-f]{4})-[0-9a-f-]{22}$/i;
const SIGNS = { created: ["good", "+"], updated: ["info", "±"], deleted: ["bad", "−"] };

export const KINDS = Object.keys(SIGNS);

/** A transaction id starts with its time, in milliseconds. */
export function timeOf(moment) {
  const [, high, low] = TRANSACTION.exec(moment) ?? [];
  return new Date(high ? parseInt(high + low, 16) : moment).toJSON();
}

/** As a datetime-local control takes it. */
export function asLocalInput(time) {
  const date = new Date(time);
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

/** What a datetime-local control gave, as a moment. */
export function pastMoment(input) {
  const time = new Date(input);
  if (time > Date.now()) throw new Error("That time has not come yet.");
  return time.toISOString();
}

/** The newest commits. `more` reads as many again, and is null at the first commit. */
export function useCommits(collection, atOnce) {
  const [most, setMost] = useState(atOnce);
  const found = useLoad((signal) => gather(`${collection.url}/commits`, {}, { most, signal }), [most]);
  const more = found.data?.length === most ? () => setMost(most + atOnce) : null;
  return { found: found.previous ? { data: found.previous } : found, more };
}

export const sizeOf = (commit) => commit.created + commit.updated + commit.deleted;

/** As in "Created 2 records, deleted 1". */
export function deedOf(commit) {
  const [first, ...rest] = KINDS.filter((kind) => commit[kind]);
  if (!first) return "No change";
  const opening = `${first[0].toUpperCase()}${first.slice(1)} ${counted(commit[first], "record")}`;
  return [opening, ...rest.map((kind) => `${kind} ${count(commit[kind])}`)].join(", ");
}

export const headline = (commit) => commit.note ?? deedOf(commit);

export const Tally = ({ of }) => html`
  <span class="tally" role="img" aria-label=${deedOf(of)} title=${deedOf(of)}>
    ${KINDS.map(
      (kind) =>
        of[kind] > 0 &&
        html`
          <span class=${SIGNS[kind][0]}>${SIGNS[kind][1]}${count(of[kind])}</span>
        `,
    )}
  </span>
`;
