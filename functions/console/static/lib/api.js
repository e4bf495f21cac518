// Calls to the public APIs, with the caller's own credential.

import { parse } from "./json.js";
import { session } from "./session.js";

/** Reads the error shape of any of the dialects. */
export class ApiError extends Error {
  constructor(status, body) {
    super(body?.message ?? body?.detail ?? body?.errors?.[0]?.detail ?? `The server answered ${status}.`);
    this.status = status;
    this.code = body?.properties?.errorCode ?? body?.code;
    this.details = body?.details;
    this.body = body;
  }
}

/** A template tag that escapes each value as one step of a path. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export async function send(method, url, { query = {}, json, body, headers, signal, token = session().token } = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  const request = new Request(given.length ? `${url}?${new URLSearchParams(given)}` : url, {
    method,
    signal,
    body: json === undefined ? body : JSON.stringify(json),
    headers: {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(json !== undefined && { "Content-Type": "application/json" }),
      ...headers,
    },
  });
  const response = await fetch(request).catch(() => {
    throw new Error("The server cannot be reached. Check your connection and try again.");
  });
  if (response.ok) return response;
  if (response.status === 401 || response.status === 403) dispatchEvent(new CustomEvent("refused", { detail: url }));
  throw new ApiError(response.status, await response.json().catch(() => null));
}

export async function call(method, url, options) {
  const text = await (await send(method, url, options)).text();
  return text ? parse(text) : null;
}

const RETRY_MILLISECONDS = 1500;

/** Waits out the building of a collection's index. */
export async function get(url, query, options) {
  for (;;) {
    try {
      return await call("GET", url, { query, ...options });
    } catch (error) {
      if (error.code !== "INDEX_BUILDING") throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

/** The rows of a `{data, next_cursor}` list, read a page at a time until there are `most`. */
export async function gather(url, query, { most = Infinity, signal, onProgress } = {}) {
  const rows = [];
  let cursor;
  do {
    const page = await get(url, { ...query, cursor, limit: Math.min(1000, most - rows.length) }, { signal });
    rows.push(...page.data);
    onProgress?.(rows.length);
    cursor = page.next_cursor;
  } while (cursor && rows.length < most);
  return rows;
}

/** The headers that give a write its note in the history. */
export const noted = (note) => (note ? { "X-Action-Notes": encodeURIComponent(note) } : {});

/** One page of a `{data, next_cursor}` list, in the form that `Paged` takes. */
export async function cursorPage(url, query) {
  const { data, next_cursor } = await get(url, query);
  return { rows: data, next: next_cursor };
}

/** For `.catch`: an answer with one of these statuses gives `value`. */
export const otherwise =
  (value, ...statuses) =>
  (error) => {
    if (statuses.includes(error.status)) return value;
    throw error;
  };

export function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
