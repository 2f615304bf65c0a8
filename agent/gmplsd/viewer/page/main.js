// Follows the feed, and draws again when it or the view changes.

import { byId } from "./dom.js";
import { drawMap } from "./map.js";
import { drawDetail, drawEvents, drawLayers, drawSummary, drawTunnels } from "./panel.js";

const LISTED_EVENTS = 200, MOST_ZOOM = 6;

const view = { selection: null, layer: null, zoom: 1, hidden: new Set() };
let picture = null;
let events = [];

function draw() {
  if (!picture) return;
  if (!picture.layers.includes(view.layer)) view.layer = null;
  drawSummary(picture);
  drawLayers(picture, view, (layer) => change({ layer }));
  drawTunnels(picture, view, select);
  drawDetail(picture, view);
  drawMap(byId("map"), picture, view, select);
}

function change(changes) {
  Object.assign(view, changes);
  draw();
}

const select = (selection) => change({ selection });

function zoomBy(factor) {
  const stage = byId("stage"), before = view.zoom;
  const middle = [stage.scrollLeft + stage.clientWidth / 2, stage.scrollTop + stage.clientHeight / 2];
  change({ zoom: Math.max(1, Math.min(MOST_ZOOM, before * factor)) });
  const grown = view.zoom / before;
  stage.scrollTo(middle[0] * grown - stage.clientWidth / 2, middle[1] * grown - stage.clientHeight / 2);
}

function showConnection(state) {
  byId("connection").textContent = state;
  document.body.dataset.connection = state;
}

const feed = new EventSource("feed");
feed.addEventListener("open", () => {
  events = []; // a new connection starts with the recent ones
  showConnection("reading");
});
feed.addEventListener("error", () => showConnection("offline"));
feed.addEventListener("picture", ({ data }) => {
  picture = JSON.parse(data);
  showConnection("live");
  draw();
});
feed.addEventListener("events", ({ data }) => {
  events = [...JSON.parse(data).reverse(), ...events].sort((a, b) => b.time - a.time).slice(0, LISTED_EVENTS);
  drawEvents(events);
});

for (const button of document.querySelectorAll("[data-kind]")) {
  button.addEventListener("click", () => {
    const wasHidden = view.hidden.delete(button.dataset.kind);
    if (!wasHidden) view.hidden.add(button.dataset.kind);
    button.setAttribute("aria-pressed", wasHidden);
    draw();
  });
}
byId("zoom-in").addEventListener("click", () => zoomBy(1.5));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 1.5));
byId("filter").addEventListener("input", () => picture && drawTunnels(picture, view, select));
byId("map").addEventListener("click", () => select(null));
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
addEventListener("resize", draw);
