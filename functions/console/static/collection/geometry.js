// Where a record is. A shape is a list of lines, each a list of points on Web Mercator's square of side 1.

import { isObject, plain, valueAt } from "../lib/json.js";
import { isBlank } from "./fields.js";

const FURTHEST_LATITUDE = 85.05;
const RADIANS = Math.PI / 180;

export function project([longitude, latitude]) {
  const angle = Math.max(-FURTHEST_LATITUDE, Math.min(latitude, FURTHEST_LATITUDE)) * RADIANS;
  return [longitude / 360 + 0.5, 0.5 - Math.asinh(Math.tan(angle)) / (2 * Math.PI)];
}

export const unproject = ([x, y]) => [(x - 0.5) * 360, Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / RADIANS];

const degrees = (value) => (isBlank(value) ? NaN : Number(plain(value)));

/** ODK's text: points joined by semicolons, each with its latitude first. */
const fromText = (text) => [
  text
    .split(";")
    .filter((point) => point.trim())
    .map((point) => point.trim().split(/\s+/).slice(0, 2).reverse()),
];

function fromCoordinates(nested) {
  if (!Array.isArray(nested)) return [];
  if (!Array.isArray(nested[0])) return [[nested]];
  return Array.isArray(nested[0][0]) ? nested.flatMap(fromCoordinates) : [nested];
}

function fromGeometry(value) {
  if (typeof value === "string") return fromText(value);
  const lines = isObject(value) ? fromCoordinates(value.coordinates) : [];
  return value?.type === "MultiPoint" ? lines.flat().map((point) => [point]) : lines;
}

/** A function from a row to its shape, or null if the collection has no geometry and no latitude and longitude. */
export function shapeReader({ fields }) {
  const pathOf = (pattern) => fields.map(({ path }) => pattern.exec(path ?? "")?.[1]).find(Boolean);
  const geometry = pathOf(/^(.*\/geometry)(\/coordinates)?$/i);
  const pair = [pathOf(/^(.*\/(lon|lng|longitude))$/i), pathOf(/^(.*\/(lat|latitude))$/i)];
  if (!geometry && !pair.every(Boolean)) return null;
  const isOnEarth = ([longitude, latitude]) => Math.abs(longitude) <= 180 && Math.abs(latitude) <= 90;
  return ({ content }) => {
    const lines = geometry ? fromGeometry(valueAt(content, geometry)) : [[pair.map((path) => valueAt(content, path))]];
    return lines
      .map((line) => line.map((point) => (Array.isArray(point) ? point.map(degrees) : [])))
      .filter((line) => line.length && line.every(isOnEarth))
      .map((line) => line.map(project));
  };
}
