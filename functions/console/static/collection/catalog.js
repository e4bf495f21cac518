// Which collections there are, and all that a page needs to know of one.

import { FAMILIES } from "../families/index.js";
import { address } from "../lib/address.js";
import { ApiError, gather, get, path } from "../lib/api.js";
import { describeFields } from "./fields.js";

const LIST = "/api/v1/collections";
const SAMPLED_ROWS = 50;

let listing = null;
const forget = () => void (listing = null);
for (const event of ["written", "refresh", "session"]) addEventListener(event, forget);

function dressed(head) {
  const [traits, url] = [FAMILIES[head.family], LIST + path`/${head.id}`];
  const isOthers = head.owner && head.label !== head.family;
  const [base, fixed] = [traits.base(head), isOthers ? { owner: head.owner } : {}];
  return {
    ...head,
    url,
    traits,
    isOthers,
    title: head.owner ? head.name[0].toUpperCase() + head.name.slice(1) : head.name,
    address: (query) => address(base, { ...fixed, ...query }),
    addressOf: (id, query) => address(base + path`/${id}`, { ...fixed, ...query }),
  };
}

/** Read once, and again after a write. */
export const catalog = () =>
  (listing ??= gather(LIST).then(
    (heads) => heads.map(dressed),
    (error) => {
      forget();
      throw error;
    },
  ));

/** `wanted` is what an address says: a family, and whatever tells its collections apart. */
async function find({ family, name, version, project, owner }, me) {
  const fits = (each) =>
    each.family === family &&
    (each.owner
      ? each.isOthers
        ? each.owner === owner
        : !owner || owner === me.user_uuid
      : each.name === name && String(each.model_version ?? each.project_id) === (version ?? project));
  const found = (await catalog()).find(fits) ?? (forget(), await catalog()).find(fits);
  if (found) return found;
  throw new ApiError(404, { message: "There is no such collection, or it is not yours to see." });
}

const lastAddresses = new Map();

export const noteSeen = (collection) => void lastAddresses.set(collection.id, location.hash);

/** The collection's page as it was left, with its search and filters. */
export const lastSeen = (collection) => lastAddresses.get(collection.id) ?? collection.address();

/** The first rows tell what kind of value a field of text holds. */
export async function open(wanted, me, signal) {
  const found = await find(wanted, me);
  const [head, { data: sample }, details] = await Promise.all([
    get(found.url, {}, { signal }),
    get(`${found.url}/entities`, { limit: SAMPLED_ROWS }, { signal }),
    found.traits.details?.(found),
  ]);
  const collection = { ...found, total: head.total, sample, writable: true, about: found.traits.kind, ...details };
  return { ...collection, ...describeFields(collection, head.fields) };
}
