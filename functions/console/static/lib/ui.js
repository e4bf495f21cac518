// Rendering, and the hooks that every view shares.

import htm from "../vendor/htm.js";
import { useEffect, useLayoutEffect, useState } from "../vendor/preact-hooks.js";
import { h } from "../vendor/preact.js";

export { useEffect, useId, useLayoutEffect, useMemo, useRef, useState } from "../vendor/preact-hooks.js";
export { render } from "../vendor/preact.js";

export const html = htm.bind(h);

export function useEvent(name, listener) {
  useLayoutEffect(() => {
    addEventListener(name, listener);
    return () => removeEventListener(name, listener);
  });
}

/** Makes everything on the page load again. */
export const refresh = () => dispatchEvent(new Event("refresh"));

/** `action` is a [label, function] pair. A message that has one stays until it is dismissed. */
export const announce = (text, tone = "good", action = null) =>
  dispatchEvent(new CustomEvent("announce", { detail: { text, tone, action } }));

/**
 * Runs `load` when `inputs` change, after a `refresh`, and every `seconds` if given. Old data stays up meanwhile,
 * but that of other inputs only as `previous`.
 */
export function useLoad(load, inputs = [], seconds = 0) {
  const key = JSON.stringify(inputs);
  const [result, setResult] = useState({});
  const [round, setRound] = useState(0);
  const again = () => setRound((number) => number + 1);
  useEvent("refresh", again);
  useEffect(() => {
    const controller = new AbortController();
    let timer;
    const poll = () => (timer = setTimeout(() => (document.hidden ? poll() : again()), seconds * 1000));
    const settle = (outcome) => {
      if (controller.signal.aborted) return;
      setResult({ key, ...outcome });
      if (seconds) poll();
    };
    load(controller.signal).then(
      (data) => settle({ data }),
      (error) => settle({ error }),
    );
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key, round]);
  return result.key === key ? result : { loading: true, previous: result.data };
}
