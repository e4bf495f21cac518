// The credential lives in local storage, so every tab shares it, and signing out in one ends it in all.

const NAME = "everstate";

export const session = () => JSON.parse(localStorage.getItem(NAME)) ?? {};

export const remember = (fields) =>
  session().token && localStorage.setItem(NAME, JSON.stringify({ ...session(), ...fields }));

/** With no `token` this signs out, and `reason` says why. */
export function replaceSession(fields = {}) {
  if (fields.token) localStorage.setItem(NAME, JSON.stringify(fields));
  else localStorage.removeItem(NAME);
  dispatchEvent(new CustomEvent("session", { detail: fields }));
}

addEventListener("storage", () => dispatchEvent(new CustomEvent("session", { detail: session() })));

/** `everstate serve` prints a link that ends in #token=…, which must not stay in the address bar. */
export function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  replaceSession({ token });
}
