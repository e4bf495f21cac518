// The collections API reads every family alike. Writing goes through each family's own API, which these describe.
//
// A family has: `kind`, `base(collection)` (its address here), `form(collection, content)` (the fields of a record's
// form), `create`, `update` and `remove`. One whose deletes can be undone has `restore`.

import { assets } from "./assets.js";
import { datasets } from "./datasets.js";
import { models } from "./models.js";
import { entities, items } from "./titled.js";

export const FAMILIES = { assets, datasets, entities, items, models };
