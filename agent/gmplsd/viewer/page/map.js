// Draws the layers as stacked planes.

import { svg } from "./dom.js";
import { layOut, spread } from "./layout.js";
import { selected, wayOf } from "./way.js";
import { KINDS, family, layerName, load, loadClass, usage } from "./words.js";

const MARGIN = 18, GAP = 22, LEAST_DEPTH = 170, FEW_NODES = 16, FEW_LINKS = 24, LONGEST_NAME = 22;
const ruler = document.createElement("canvas").getContext("2d");
let known = { topology: null, size: null };

export function drawMap(map, picture, view, select) {
  const layers = picture.layers.filter((each) => !view.layer || each === view.layer);
  const stage = new Stage(map.parentElement, picture, layers, view.zoom);
  const way = wayOf(picture, view.selection).filter((step) => layers.includes(step.layer));
  const planes = layers.map((layer) => new Plane(stage, picture, layer, way, view, select));
  map.setAttribute("width", stage.width);
  map.setAttribute("height", stage.height);
  map.setAttribute("class", [way.length && "focused", stage.isSmall || "large"].filter((c) => c?.length).join(" "));
  map.replaceChildren(
    ...planes.map((plane) => plane.ground()),
    svg("g", { class: "pillars" }, pillars(stage, picture, layers)),
    ...planes.map((plane) => plane.links()),
    svg("g", { class: "way" }, drops(stage, way, layers), planes.flatMap((plane) => plane.lit())),
    ...planes.map((plane) => plane.nodes()),
  );
}

// From a node and a layer to pixels.
class Stage {
  constructor(box, picture, layers, zoom) {
    const count = Math.max(1, layers.length);
    this.layers = layers;
    this.isSmall = picture.nodes.length <= FEW_NODES;
    this.width = Math.max(560, box.clientWidth) * zoom;
    this.depth = Math.max(LEAST_DEPTH, (box.offsetHeight * zoom - 2 * MARGIN - GAP * (count - 1)) / count);
    this.height = Math.floor(2 * MARGIN + count * this.depth + GAP * (count - 1));
    this.skew = count > 1 ? Math.min(this.depth * (this.isSmall ? 0.5 : 0.3), this.width / 5) : 0;
    this.inset = this.isSmall ? [this.width * 0.11, this.depth * 0.22] : [64, 28];
    const room = [this.width - 2 * MARGIN - this.skew - 2 * this.inset[0], this.depth - 2 * this.inset[1]];
    const topology = JSON.stringify([
      picture.nodes.map((node) => node.name),
      picture.links.filter((link) => link.kind === "physical").map((link) => link.ends),
    ]);
    if (topology !== known.topology) known = { topology, places: layOut(picture.nodes, picture.links) };
    if (`${room}` !== known.size) Object.assign(known, { size: `${room}`, points: spread(known.places, ...room) });
  }

  top(layer) {
    return MARGIN + this.layers.indexOf(layer) * (this.depth + GAP);
  }

  at(name, layer) {
    const [x, y] = known.points.get(name).map((value, axis) => value + this.inset[axis]);
    return [MARGIN + x + this.skew * (1 - y / this.depth), this.top(layer) + y];
  }
}

class Plane {
  constructor(stage, picture, layer, way, view, select) {
    Object.assign(this, { stage, layer, select });
    this.steps = way.filter((step) => step.layer === layer);
    const crossed = new Set(this.steps.map((step) => step.link));
    this.own = picture.links.filter(
      (link) => crossed.has(link.key) || (link.layers.includes(layer) && !view.hidden.has(link.kind)),
    );
    const linked = new Set(this.own.flatMap((link) => link.ends));
    this.members = picture.nodes.filter((node) => node.layers.includes(layer) || linked.has(node.name));
    this.litNodes = new Set(this.steps.flatMap((step) => step.ends));
    if (view.selection?.type === "node") this.litNodes.add(view.selection.key);
    const item = selected(picture, view.selection);
    this.flows = view.selection?.type === "tunnel" && item?.status === "up";
    this.curves = this.bend();
  }

  // Physical links are straight and the others arch. Parallel ones fan out.
  bend() {
    const seen = new Map();
    return new Map(this.own.map((link) => {
      const [a, b] = link.ends.map((name) => this.stage.at(name, this.layer));
      const isStraight = link.kind === "physical";
      const pair = JSON.stringify([link.ends, isStraight]);
      const nth = seen.get(pair) ?? 0;
      seen.set(pair, nth + 1);
      const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
      const length = Math.hypot(dx, dy) || 1;
      const offset = isStraight
        ? 16 * Math.ceil(nth / 2) * (nth % 2 ? -1 : 1)
        : Math.min(16 + length * 0.14, this.stage.depth * 0.3) + nth * (this.stage.isSmall ? 30 : 8);
      const up = (dx >= 0 ? offset : -offset) / length;
      const control = [(a[0] + b[0]) / 2 + dy * up, (a[1] + b[1]) / 2 - dx * up];
      const along = (t) => [0, 1].map((i) => (1 - t) ** 2 * a[i] + 2 * t * (1 - t) * control[i] + t ** 2 * b[i]);
      return [link.key, { link, along, forth: `M${a}Q${control} ${b}`, back: `M${b}Q${control} ${a}` }];
    }));
  }

  ground() {
    const { width, depth, skew } = this.stage;
    const top = this.stage.top(this.layer), bottom = top + depth, right = width - MARGIN;
    const corners = [[MARGIN + skew, top], [right, top], [right - skew, bottom], [MARGIN, bottom]];
    return svg("g", { class: ["plane", family(this.layer)], "data-layer": this.layer },
      svg("path", { class: "edge", d: `M${corners[3]}v5H${right - skew}L${right},${top + 5}V${top}L${corners[2]}Z` }),
      svg("polygon", { points: corners.join(" ") }),
      svg("text", { x: MARGIN + 20, y: bottom - 13 },
        layerName(this.layer), svg("tspan", { dx: 8 }, this.layer)),
    );
  }

  links() {
    const formed = this.own.filter((link) => link.kind !== "physical").length;
    const drawn = [...this.curves.values()].sort((a, b) => load(a.link) - load(b.link));
    const group = svg("g", { class: "links", "data-layer": this.layer }, drawn.map(({ link, forth, along }) => {
      const [x, y] = along(0.5);
      const state = link.status === "up" ? usage(link) : link.status;
      return svg("g", { class: ["wire", link.kind], onclick: this.choose("link", link.key) },
        svg("title", {}, `${KINDS[link.kind]} ${link.ends.join(" – ")}: ${state}`),
        svg("path", { class: "reach", d: forth }),
        svg("path", { class: ["link", link.kind, loadClass(link), `is-${link.status}`], d: forth }),
        link.status === "failed" && svg("path", { class: "cut", d: `M${x - 6},${y - 6}l12,12m0,-12l-12,12` }),
      );
    }));
    // The more links a plane has, the fainter each is, so that a mesh does not hide the nodes.
    group.style.setProperty("--formed", Math.max(0.22, Math.min(1, Math.sqrt(FEW_LINKS / (formed || 1)))));
    return group;
  }

  lit() {
    return this.steps.flatMap((step) => {
      const curve = this.curves.get(step.link);
      if (!curve) return [];
      const d = curve.link.ends[0] === step.ends[0] ? curve.forth : curve.back;
      return [
        svg("path", { class: "glow", d }),
        svg("path", { class: ["span", curve.link.kind], d, "data-layer": this.layer, "data-ends": JSON.stringify(step.ends) }),
        this.flows && step.depth === 0 && svg("path", { class: "flow", d }),
      ];
    });
  }

  nodes() {
    const { isSmall } = this.stage, radius = isSmall ? 8 : 4;
    const labels = new Labels(this.members.map((node) => this.stage.at(node.name, this.layer)), radius + 5);
    const litFirst = [...this.members].sort((a, b) => this.litNodes.has(b.name) - this.litNodes.has(a.name));
    const drawn = litFirst.map((node) => {
      const [x, y] = this.stage.at(node.name, this.layer);
      const pools = node.pools.filter((pool) => pool.upper === this.layer);
      const reach = radius + pools.length * (isSmall ? 6.5 : 4);
      const name = [...node.name].length > LONGEST_NAME ? `${[...node.name].slice(0, LONGEST_NAME - 1).join("")}…` : node.name;
      const note = isSmall && pools.length === 1 && usage(pools[0]);
      const place = labels.beside([x, y], reach + 5, this.bearings(node), name, isSmall ? 14 : 11, note);
      const classes = ["node", node.silent && "silent", this.litNodes.has(node.name) && "lit"];
      return svg("g", { class: classes, onclick: this.choose("node", node.name) },
        svg("title", {}, [`${node.name} ${node.id}`, ...pools.map((p) => `${p.name}: ${usage(p)}`)].join("\n")),
        pools.flatMap((pool, i) => ring(pool, x, y, radius + (i + 1) * (isSmall ? 6.5 : 4))),
        svg("circle", { class: "body", cx: x, cy: y, r: radius }),
        place && svg("text", { class: "name", ...place }, name),
        place && note && svg("text", { class: "note", ...place, dy: 14 }, note),
      );
    });
    return svg("g", { class: ["nodes", family(this.layer)], "data-layer": this.layer }, this.figures(labels), drawn);
  }

  // The directions in which lines leave a node.
  bearings(node) {
    const [x, y] = this.stage.at(node.name, this.layer);
    const lines = [...this.curves.values()].filter(({ link }) => link.ends.includes(node.name))
      .map(({ link, along }) => along(link.ends[0] === node.name ? 0.15 : 0.85));
    const pillars = node.pools.flatMap(({ upper, lower }) =>
      upper === this.layer ? [[x, y + 1]] : lower === this.layer ? [[x, y - 1]] : []);
    return [...lines, ...pillars].map((point) => Math.atan2(point[1] - y, point[0] - x));
  }

  // Where there is room, a link says how full it is, or what keeps it out of service.
  figures(labels) {
    return [...this.curves.values()].map(({ link, along }) => {
      const isUp = link.status === "up";
      if (link.status === "failed" || (isUp && (!load(link) || this.own.length > FEW_LINKS))) return null;
      const words = isUp ? `${Math.max(1, Math.round(100 * load(link)))}%` : link.status;
      const box = [0.5, 0.35, 0.65].reduce((found, t) => found ?? labels.upon(along(t), words), null);
      return box && svg("g", { class: ["figure", loadClass(link)] },
        svg("rect", { ...box, rx: 8 }),
        svg("text", { x: box.x + box.width / 2, y: box.y + 12 }, words),
      );
    });
  }

  choose(type, key) {
    return (event) => {
      event.stopPropagation();
      this.select({ type, key });
    };
  }
}

// Finds free room for text. What has none is left to the tooltip, or to a closer zoom.
class Labels {
  constructor(points, radius) {
    this.taken = points.map(([x, y]) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius }));
  }

  beside([x, y], gap, bearings, name, size, note) {
    const width = Math.max(widthOf(name, size), note ? widthOf(note, 11) : 0);
    const height = size * 1.2 + (note ? 14 : 0), slant = gap * 0.8;
    const options = [
      [x - width / 2, y - gap - height, "middle"], [x - width / 2, y + gap, "middle"],
      [x + gap, y - height / 2, "start"], [x - gap - width, y - height / 2, "end"],
      [x + slant, y - slant - height, "start"], [x - slant - width, y + slant, "end"],
      [x + slant, y + slant, "start"], [x - slant - width, y - slant - height, "end"],
    ];
    const crossings = ([left, top]) => {
      const toward = Math.atan2(top + height / 2 - y, left + width / 2 - x);
      return bearings.filter((each) => Math.cos(each - toward) > 0.5).length;
    };
    options.sort((a, b) => crossings(a) - crossings(b));
    const found = options.find(([left, top]) => this.claim({ x: left, y: top, width, height }));
    if (!found) return null;
    const [left, top, anchor] = found;
    return { x: left + { start: 0, middle: width / 2, end: width }[anchor], y: top + size * 0.95, "text-anchor": anchor };
  }

  upon([x, y], words) {
    const width = widthOf(words, 10.5) + 12;
    return this.claim({ x: x - width / 2, y: y - 8, width, height: 16 });
  }

  claim(box) {
    const overlaps = (other) =>
      box.x < other.x + other.width && other.x < box.x + box.width &&
      box.y < other.y + other.height && other.y < box.y + box.height;
    if (this.taken.some(overlaps)) return null;
    this.taken.push(box);
    return box;
  }
}

function widthOf(words, size) {
  ruler.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(words).width;
}

function ring(pool, cx, cy, r) {
  const used = { pathLength: 1, "stroke-dasharray": `${load(pool)} 1`, transform: `rotate(-90 ${cx} ${cy})` };
  return [
    svg("circle", { class: "pool", cx, cy, r }),
    load(pool) > 0 && svg("circle", { class: ["used", loadClass(pool)], cx, cy, r, ...used }),
  ];
}

const vertical = (stage, name, upper, lower) => `M${stage.at(name, upper)}L${stage.at(name, lower)}`;

// A pool joins two planes at its node.
function pillars(stage, picture, layers) {
  return picture.nodes.flatMap((node) => node.pools
    .filter((pool) => layers.includes(pool.upper) && layers.includes(pool.lower))
    .map((pool) => svg("path", { d: vertical(stage, node.name, pool.upper, pool.lower) })));
}

// Where a link is formed by a lower layer, the way goes down at one end and comes up at the other.
function drops(stage, way, layers) {
  return way.filter((step) => layers.includes(step.below)).flatMap((step) =>
    step.ends.map((name) => svg("path", { class: "drop", d: vertical(stage, name, step.layer, step.below) })));
}
