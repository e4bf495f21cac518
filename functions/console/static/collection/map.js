// The records that match, where they are. Under them are the deployer's tiles, or else lines of latitude and longitude.

import { go } from "../lib/address.js";
import { gather, get } from "../lib/api.js";
import { Empty, Loaded, count, counted } from "../lib/display.js";
import { IconButton } from "../lib/icons.js";
import { html, useLayoutEffect, useLoad, useMemo, useRef, useState } from "../lib/ui.js";
import { askedBy } from "./clauses.js";
import { clipped } from "./fields.js";
import { project, shapeReader, unproject } from "./geometry.js";
import { Toolbar } from "./toolbar.js";

const MOST_RECORDS = 2000;
const MOST_NAMED = 25;
const TILE = 256;
const [WIDEST, CLOSEST, CLOSEST_AT_FIRST] = [0, 19, 15];
const GRID_STEPS = [0.0002, 0.001, 0.005, 0.02, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 90];
const ARROWS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
const ZOOMS = { "+": 1, "=": 1, "-": -1 };

export default function MapOfRecords({ collection, query }) {
  const asked = askedBy(query);
  const found = useLoad(
    async (signal) => {
      const [rows, source] = await Promise.all([
        gather(`${collection.url}/entities`, asked, { most: MOST_RECORDS, signal }),
        get("/console/map"),
      ]);
      const shapeOf = shapeReader(collection);
      const hrefOf = (row) => collection.addressOf(row.id, { version: asked.at && row.version });
      const places = rows.map((row) => ({ lines: shapeOf(row), title: collection.titleOf(row), href: hrefOf(row) }));
      return { places: places.filter(({ lines }) => lines.length), read: rows.length, source };
    },
    [asked],
  );
  const drawn = ({ places, read, source }) => html`
    ${
      places.length
        ? html`
            <${Atlas} key=${JSON.stringify({ ...asked, at: null })} places=${places} source=${source} />
          `
        : html`
            <div class="sheet"><${Empty} icon="search" title="None of these records has a place" /></div>
          `
    }
    <p class="under muted" role="status">
      ${counted(places.length, "record")} on the map
      ${read > places.length && `, and ${count(read - places.length)} without a place`}.
      ${read === MOST_RECORDS && ` It shows the first ${count(MOST_RECORDS)}: add a filter to see others.`}
    </p>
  `;
  return html`
    <${Toolbar} collection=${collection} query=${query} />
    <${Loaded} from=${found}>${drawn}<//>
  `;
}

function fit(places, [width, height]) {
  const points = places.flatMap(({ lines }) => lines.flat());
  const range = (axis) =>
    points.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [1, 0]);
  const [[left, right], [top, bottom]] = [range(0), range(1)];
  const zoom = Math.floor(Math.log2((0.85 * Math.min(width / (right - left), height / (bottom - top))) / TILE));
  return { centre: [(left + right) / 2, (top + bottom) / 2], zoom: Math.max(WIDEST, Math.min(zoom, CLOSEST_AT_FIRST)) };
}

function Atlas({ places, source }) {
  const [frame, drag, turned] = [useRef(null), useRef(null), useRef(0)];
  const [size, setSize] = useState([800, 500]);
  const [moved, setView] = useState(null);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setSize([contentRect.width, contentRect.height]));
    observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  const fitted = useMemo(() => fit(places, size), [places, size]);
  const { centre, zoom } = moved ?? fitted;
  const scale = TILE * 2 ** zoom;
  const view = {
    size,
    zoom,
    toScreen: (point) => point.map((along, axis) => (along - centre[axis]) * scale + size[axis] / 2),
    toWorld: (pixel) => pixel.map((along, axis) => (along - size[axis] / 2) / scale + centre[axis]),
  };
  const pan = (by, from = centre) => setView({ zoom, centre: from.map((along, axis) => along - by[axis] / scale) });
  function zoomBy(step, pixel = size.map((along) => along / 2)) {
    if (zoom + step < WIDEST || zoom + step > CLOSEST) return;
    const fixed = view.toWorld(pixel);
    setView({ zoom: zoom + step, centre: fixed.map((along, axis) => along + (centre[axis] - along) / 2 ** step) });
  }
  function turn(event) {
    event.preventDefault();
    if (Math.abs((turned.current += event.deltaY)) < 100) return;
    const { left, top } = frame.current.getBoundingClientRect();
    zoomBy(-Math.sign(turned.current), [event.clientX - left, event.clientY - top]);
    turned.current = 0;
  }
  function press(event) {
    if (event.key in ARROWS) pan(ARROWS[event.key]);
    else if (event.key in ZOOMS) zoomBy(ZOOMS[event.key]);
    else return;
    event.preventDefault();
  }
  function pull({ buttons, clientX, clientY }) {
    const by = buttons && drag.current && [clientX - drag.current.clientX, clientY - drag.current.clientY];
    if (by && (drag.current.moved ||= Math.hypot(...by) > 4)) pan(by, drag.current.centre);
  }
  return html`
    <div
      ref=${frame}
      class="sheet map"
      tabindex="0"
      role="group"
      aria-label="Map. The arrow keys move it, and plus and minus zoom."
      onWheel=${turn}
      onKeyDown=${press}
      onPointerDown=${({ clientX, clientY }) => (drag.current = { clientX, clientY, centre })}
      onPointerMove=${pull}
    >
      ${
        source.tiles &&
        html`
          <${Tiles} view=${view} template=${source.tiles} />
        `
      }
      <svg role="img" aria-label="${counted(places.length, "record")}. The table lists the same ones.">
        ${
          !source.tiles &&
          html`
            <${Graticule} view=${view} />
          `
        }
        ${places.map(
          (place) => html`
            <${Place}
              ...${place}
              view=${view}
              named=${hasRoom(place, places, view)}
              open=${() => drag.current?.moved || go(place.href)}
            />
          `,
        )}
      </svg>
      <div class="zoom">
        <${IconButton} icon="plus" label="Zoom in" onClick=${() => zoomBy(1)} />
        <${IconButton} icon="minus" label="Zoom out" onClick=${() => zoomBy(-1)} />
      </div>
      ${
        source.attribution &&
        html`
          <small>${source.attribution}</small>
        `
      }
    </div>
  `;
}

/** Whether a name to the right of the place would run into no other. */
function hasRoom(place, places, { toScreen }) {
  if (places.length > MOST_NAMED) return false;
  const [x, y] = toScreen(place.lines[0][0]);
  const others = places.filter((other) => other !== place).map(({ lines }) => toScreen(lines[0][0]));
  return !others.some(([otherX, otherY]) => Math.abs(otherY - y) < 13 && otherX >= x && otherX < x + 150);
}

function Place({ lines, title, view, named, open }) {
  function draw(line) {
    const points = line.map(view.toScreen);
    if (line.length === 1)
      return html`
        <circle cx=${points[0][0]} cy=${points[0][1]} r="6" />
      `;
    return html`
      <path class=${String(line[0]) === String(line.at(-1)) ? "area" : ""} d="M${points.join("L")}" />
    `;
  }
  const [x, y] = view.toScreen(lines[0][0]);
  const name =
    named &&
    html`
      <text x=${x + 10} y=${y + 4}>${clipped(title, 24)}</text>
    `;
  return html`
    <g class="place" onClick=${open}>
      <title>${title}</title>
      ${lines.map(draw)}${name}
    </g>
  `;
}

const between = (first, last) => Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);

function Tiles({ view: { size, zoom, toScreen, toWorld }, template }) {
  const across = 2 ** zoom;
  const [[left, top], [right, bottom]] = [[0, 0], size].map((corner) =>
    toWorld(corner).map((along) => Math.floor(along * across)),
  );
  const within = (first, last) => between(Math.max(0, first), Math.min(last, across - 1));
  return within(top, bottom).flatMap((y) =>
    within(left, right).map((x) => {
      const src = template.replaceAll("{z}", zoom).replaceAll("{x}", x).replaceAll("{y}", y);
      const translate = toScreen([x / across, y / across])
        .map((along) => `${Math.round(along)}px`)
        .join(" ");
      // Tile servers ask which site is calling.
      return html`
        <img key=${src} referrerpolicy="origin" src=${src} alt="" draggable=${false} style=${{ translate }} />
      `;
    }),
  );
}

function Graticule({ view: { size, zoom, toScreen, toWorld } }) {
  const step = GRID_STEPS.find((each) => (each / 360) * TILE * 2 ** zoom >= 50) ?? 90;
  const [[west, north], [east, south]] = [[0, 0], size].map((corner) => unproject(toWorld(corner)));
  const marks = (low, high, most) =>
    between(Math.ceil(Math.max(low, -most) / step), Math.floor(Math.min(high, most) / step)).map(
      (index) => index * step,
    );
  const named = (degrees, sides) =>
    `${Number(Math.abs(degrees).toFixed(4))}°${degrees ? sides[Number(degrees < 0)] : ""}`;
  return html`
    <g class="graticule">
      ${marks(west, east, 180).map((longitude) => {
        const [x] = toScreen(project([longitude, 0]));
        return html`
          <path d="M${x},0V${size[1]}" />
          <text x=${x + 4} y=${size[1] - 6}>${named(longitude, "EW")}</text>
        `;
      })}
      ${marks(south, north, 85).map((latitude) => {
        const [, y] = toScreen(project([0, latitude]));
        return html`
          <path d="M0,${y}H${size[0]}" />
          <text x="6" y=${y - 4}>${named(latitude, "NS")}</text>
        `;
      })}
    </g>
  `;
}
