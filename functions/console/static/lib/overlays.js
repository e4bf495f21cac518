// What opens over a page: one dialog at a time, and popovers.

import { html, useEvent, useId, useLayoutEffect, useRef, useState } from "./ui.js";

/** `show` gets a function that closes the dialog, and returns its content. */
export const openDialog = (title, show, size = "") =>
  dispatchEvent(new CustomEvent("dialog", { detail: { title, show, size } }));

export function Dialogs() {
  const [open, setOpen] = useState(null);
  useEvent("dialog", (event) => setOpen(event.detail));
  useEvent("hashchange", () => setOpen(null));
  const close = () => setOpen((current) => (current === open ? null : current));
  return (
    open &&
    html`
      <${Dialog} key=${open.title} ...${open} close=${close} />
    `
  );
}

function Dialog({ title, show, size, close }) {
  const dialog = useRef(null);
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current.showModal();
    return () => queueMicrotask(() => opener.focus());
  }, []);
  return html`
    <dialog ref=${dialog} class=${size} aria-label=${title} onClose=${close}>
      <h2>${title}</h2>
      ${show(close)}
    </dialog>
  `;
}

const GAP = 6;

/** A button with a panel beside it. Its child is a function of `close`, and is drawn only while the panel is open. */
export function Popover({ label, name, tone, children }) {
  const id = useId();
  const [button, panel] = [useRef(null), useRef(null)];
  const [open, setOpen] = useState(false);
  useLayoutEffect(() => {
    if (!open) return;
    const { left, top, bottom } = button.current.getBoundingClientRect();
    const opensUp = top > 0.6 * innerHeight;
    Object.assign(panel.current.style, {
      top: opensUp ? "auto" : `${bottom + GAP}px`,
      bottom: opensUp ? `${innerHeight - top + GAP}px` : "auto",
      left: `${Math.max(GAP, Math.min(left, innerWidth - panel.current.offsetWidth - GAP))}px`,
      maxHeight: `${(opensUp ? top : innerHeight - bottom) - 2 * GAP}px`,
    });
    panel.current.querySelector("input, select, button")?.focus();
  }, [open]);
  return html`
    <button ref=${button} class=${tone} popovertarget=${id} aria-label=${name}>${label}</button>
    <div ref=${panel} id=${id} popover="auto" onToggle=${(event) => setOpen(event.newState === "open")}>
      ${open && children(() => panel.current?.hidePopover())}
    </div>
  `;
}

/** `choices` holds [label, function] pairs. */
export const Menu = ({ choices, ...button }) => html`
  <${Popover} ...${button}>
    ${(close) => html`
      <div class="choices">
        ${choices.map(
          ([label, run]) => html`
            <button class="quiet" onClick=${() => (close(), run())}>${label}</button>
          `,
        )}
      </div>
    `}
  <//>
`;
