// The address holds all that a page shows: #/place?query. So Back, a reload and a pasted link all give the same view.

export function here() {
  const [, place, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { place, query: new URLSearchParams(query) };
}

/** `changes` has a text or a list of texts for each name. An empty one is taken out. */
export function address(base, changes = {}, query = new URLSearchParams()) {
  for (const [name, value] of Object.entries(changes)) {
    query.delete(name);
    for (const each of [value].flat()) if (each) query.append(name, each);
  }
  return query.size ? `${base}?${query}` : base;
}

/** This page's address with those changes. A place in a list does not outlast a change of the list. */
export const changed = (changes) => address(`#/${here().place}`, { page: null, skip: null, ...changes }, here().query);

export const go = (to) => location.assign(to);

/** For what Back should step over. */
export const replace = (to) => location.replace(to);
