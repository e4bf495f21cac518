import { html } from "./ui.js";

// Strokes on a square of 16.
const SHAPES = {
  assets: "M8 1.8l5.5 2.7v7L8 14.2l-5.5-2.7v-7zM2.5 4.5L8 7.3l5.5-2.8M8 7.3v6.9",
  audit: "M5.5 4h8M5.5 8h8M5.5 12h8M2.5 4h.1M2.5 8h.1M2.5 12h.1",
  book: "M5.5 4.5L2 8l3.5 3.5M10.5 4.5L14 8l-3.5 3.5",
  clock: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 4.8V8l2.2 1.5",
  close: "M4 4l8 8M12 4l-8 8",
  columns: "M2 3h12v10H2zM6 3v10M10 3v10",
  datasets: "M2 3h12v10H2zM2 6.5h12M6.5 3v10",
  down: "M8 3v10M4.5 9.5L8 13l3.5-3.5",
  download: "M8 2.5v7.5M5 7.2l3 3 3-3M2.5 11v2.5h11V11",
  entities: "M4 2h5.5L12.5 5v9H4zM6.3 8h4M6.3 11h4",
  filter: "M2.5 4h11M4.5 8h7M6.5 12h3",
  home: "M2.5 2.5h4.5v4.5H2.5zM9 2.5h4.5v4.5H9zM2.5 9h4.5v4.5H2.5zM9 9h4.5v4.5H9z",
  items: "M2.5 2.5h11v11h-11zM5.5 8.2l1.8 1.8 3.3-3.8",
  key: "M5.5 7.5a3 3 0 100 6 3 3 0 000-6zM7.7 8.3L13 3M11 5l2 2",
  left: "M10 3.5L5.5 8l4.5 4.5",
  menu: "M2.5 4h11M2.5 8h11M2.5 12h11",
  minus: "M3 8h10",
  models: "M2 2.5h5v4H2zM9 9.5h5v4H9zM4.5 6.5v5H9",
  plus: "M8 3v10M3 8h10",
  project: "M2 3.5h4.3l1.5 1.8H14V13H2z",
  right: "M6 3.5L10.5 8 6 12.5",
  search: "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.4 10.4L14 14",
  share: "M6.5 3H3v10h10V9.5M9.5 2.5h4v4M13.5 2.5L7.5 8.5",
  undo: "M5.5 3L2.5 6l3 3M2.5 6h7.3a3.6 3.6 0 010 7.2H6.5",
  up: "M8 13V3M4.5 6.5L8 3l3.5 3.5",
  upload: "M8 10.5V3M5 5.8l3-3 3 3M2.5 11v2.5h11V11",
  users: "M8 2.5a2.7 2.7 0 100 5.4 2.7 2.7 0 000-5.4zM2.8 13.8c.5-4.6 9.9-4.6 10.4 0",
};

export const Icon = ({ name }) => html`
  <svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d=${SHAPES[name]} /></svg>
`;

export const IconButton = ({ icon, label, ...attributes }) => html`
  <button type="button" class="quiet square" aria-label=${label} title=${label} ...${attributes}>
    <${Icon} name=${icon} />
  </button>
`;
