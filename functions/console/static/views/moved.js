// An address that names a record by its id alone leads to that record in its collection.

import { catalog } from "../collection/catalog.js";
import { quoted } from "../collection/clauses.js";
import { replace } from "../lib/address.js";
import { ApiError, gather, get } from "../lib/api.js";
import { Loaded } from "../lib/display.js";
import { html, useLoad } from "../lib/ui.js";

/** No route names a record's collection, so each is asked, the smallest first. */
async function follow(id, signal) {
  const all = (await catalog()).toSorted((one, other) => one.total - other.total);
  for (const { url, addressOf } of all) {
    if ((await get(`${url}/entities`, { filter: `__id eq ${quoted(id)}` }, { signal })).total)
      return replace(addressOf(id));
  }
  for (const { url, addressOf } of all) {
    if ((await gather(`${url}/entities`, { deleted: true }, { signal })).some((row) => row.id === id))
      return replace(addressOf(id));
  }
  throw new ApiError(404, { message: "That record has been erased, or is not yours to see." });
}

export default function Moved({ id }) {
  return html`
    <${Loaded} from=${useLoad((signal) => follow(id, signal))}>${() => null}<//>
  `;
}
