// The lists and the details beside the map.

import { byId, fill, html } from "./dom.js";
import { selected, wayOf } from "./way.js";
import { KINDS, count, family, layerName, load, loadClass, rate, usage } from "./words.js";

const LISTED_TUNNELS = 1000;
const dot = (status) => html("i", { class: ["dot", `is-${status}`] });
const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

// An edge's address may be in several VPNs, so only its LSP tells which node it is.
function egress(picture, tunnel) {
  const isNamed = picture.nodes.some((node) => node.name === tunnel.to);
  const last = tunnel.status === "up" && picture.lsps[tunnel.lsp]?.spans.at(-1);
  return !isNamed && last ? last.ends[1] : tunnel.to;
}

export function drawSummary(picture) {
  const failed = picture.tunnels.filter((tunnel) => tunnel.status === "failed").length;
  document.title = `${picture.title} · gmplsd`;
  byId("title").textContent = picture.title;
  byId("summary").textContent = [
    count(picture.nodes.length, "node"),
    count(picture.links.length, "link"),
    count(picture.tunnels.length, "tunnel") + (failed ? `, ${failed} failed` : ""),
  ].join(" · ");
}

export function drawLayers(picture, view, show) {
  const button = (layer, words) =>
    html("button", { "data-key": layer ?? "all", "aria-pressed": view.layer === layer, onclick: () => show(layer) }, words);
  const layers = picture.layers.map((layer) => button(layer, layer));
  fill(byId("layers"), layers.length > 1 ? [button(null, "all layers"), ...layers] : []);
}

export function drawTunnels(picture, view, select) {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const matching = picture.tunnels.filter(({ name, from, to, status, layer }) =>
    words.every((word) => `${name} ${from} ${to} ${status} ${layer}`.toLowerCase().includes(word)));
  matching.sort((a, b) => (b.status === "failed") - (a.status === "failed"));
  const rows = matching.slice(0, LISTED_TUNNELS).map((tunnel) => {
    const isOn = view.selection?.type === "tunnel" && view.selection.key === tunnel.key;
    const onclick = () => select(isOn ? null : { type: "tunnel", key: tunnel.key });
    return html("button", { class: "tunnel", "data-key": tunnel.key, "aria-pressed": isOn, title: tunnel.status, onclick },
      dot(tunnel.status),
      html("b", {}, tunnel.name),
      html("span", { class: "ends" }, `${tunnel.from} → ${egress(picture, tunnel)}`),
      html("span", { class: ["rate", family(tunnel.layer)] }, rate(tunnel.bandwidth)),
    );
  });
  const more = matching.length - rows.length;
  const hint = !picture.tunnels.length ? "None yet. Make one with: gmplsd tunnel add"
    : more ? `${more} more; use the filter.` : !rows.length && "None matches.";
  fill(byId("tunnels"), [...rows, hint && html("p", { class: "hint" }, hint)]);
}

export function drawDetail(picture, view) {
  const item = selected(picture, view.selection);
  byId("detail").hidden = !item;
  if (item) fill(byId("detail"), DETAILS[view.selection.type](item, picture, wayOf(picture, view.selection)));
}

export function drawEvents(events) {
  fill(byId("events"), events.map(({ time, node, status, text }) =>
    html("li", {}, html("time", {}, clock.format(time)), dot(status), html("span", {}, html("b", {}, node), ` ${text}`))));
}

const heading = (name, status) => html("h3", {}, html("span", {}, name), html("em", { class: `is-${status}` }, status));

const DETAILS = {
  tunnel: (tunnel, picture, way) => [
    heading(tunnel.name, tunnel.status),
    html("p", {}, `${layerName(tunnel.layer)} tunnel of ${rate(tunnel.bandwidth)}, ${tunnel.from} to ${egress(picture, tunnel)}`),
    tunnel.error && html("p", { class: "error" }, tunnel.error),
    ...lsps(way),
  ],
  link: (link, picture, way) => [
    heading(link.ends.join(" – "), link.status),
    html("p", {}, `${KINDS[link.kind]} ${[...new Set(link.names)].join(", ")}${link.owner && ` (${link.owner})`}`),
    gauge([count(link.lsps, "LSP"), link.metric && `metric ${link.metric}`].filter(Boolean).join(", "), link),
    ...lsps(way.filter((step) => step.lsp)),
  ],
  node: (node) => [
    heading(node.name, node.silent ? "unreachable" : "up"),
    html("p", {}, `${node.id}; switches ${node.layers.join(", ") || "nothing"}`),
    ...node.pools.map((pool) => gauge(`${pool.upper} over ${pool.lower}`, pool)),
  ],
};

function gauge(words, resource) {
  const bar = html("i", { class: loadClass(resource) });
  bar.style.width = `${100 * load(resource)}%`;
  return html("div", { class: "gauge" }, html("span", {}, words), html("span", {}, usage(resource)), html("div", {}, bar));
}

// A row for each LSP on the way, indented under the one that it carries.
function lsps(way) {
  return [...new Set(way.map((step) => step.lsp))].map((key) => {
    const steps = way.filter((step) => step.lsp === key);
    const { layer, depth, ends } = steps[0];
    const labels = [...new Set(steps.map((step) => step.label).filter(Boolean))];
    const row = html("div", { class: ["lsp", family(layer)] },
      html("b", {}, layer),
      html("span", {}, [ends[0], ...steps.map((step) => step.ends[1])].join(" › ")),
      html("small", {}, labels.join(", ")),
    );
    row.style.marginLeft = `${(depth - way[0].depth) * 14}px`;
    return row;
  });
}
