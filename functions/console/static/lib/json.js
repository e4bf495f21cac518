// JSON in which every number keeps its digits: one that a double would rewrite stays as its source text.

export const supported = typeof JSON.rawJSON === "function";

const keepDigits = (_, value, context) =>
  typeof value === "number" && String(value) !== context.source ? JSON.rawJSON(context.source) : value;

export const parse = (text) => JSON.parse(text, supported ? keepDigits : undefined);

export const pretty = (value) => JSON.stringify(value, null, 2);

export const isContainer = (value) => typeof value === "object" && value !== null && !JSON.isRawJSON?.(value);

/** A value as it reads in a table cell. */
export const plain = (value) => (typeof value === "string" ? value : (JSON.stringify(value) ?? ""));

export const isObject = (value) => isContainer(value) && !Array.isArray(value);

export const stepsOf = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));

export const valueAt = (value, pointer) =>
  stepsOf(pointer).reduce(
    (inner, step) => (isContainer(inner) && Object.hasOwn(inner, step) ? inner[step] : undefined),
    value,
  );

/** [JSON Pointer, value] for all that stands in an object and the objects within it. An array is one value. */
export const leaves = (value, pointer = "") =>
  isObject(value) && Object.keys(value).length
    ? Object.entries(value).flatMap(([key, inner]) =>
        leaves(inner, `${pointer}/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`),
      )
    : [[pointer, value]];
