// Where a node lies. It has the same place on every plane, so layers line up vertically.

// Gives [east, south] by name, each from 0 to 1. Only physical links count, so nothing moves as
// tunnels come and go.
export function layOut(nodes, links) {
  const index = new Map(nodes.map((node, i) => [node.name, i]));
  const neighbours = nodes.map(() => []);
  for (const link of links.filter((each) => each.kind === "physical")) {
    const [a, b] = link.ends.map((name) => index.get(name));
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const given = nodes.map(({ position }) => position && [position[0], -position[1]]);
  const points = given.filter(Boolean).length > 1 ? complete(given, neighbours) : byStress(neighbours);
  return new Map(normalized(points).map((point, i) => [nodes[i].name, point]));
}

// Pushes apart the nodes that would crowd one another on a plane of this many pixels.
export function spread(places, width, height) {
  const gap = Math.min(64, 0.62 * Math.sqrt((width * height) / places.size));
  const points = [...places.values()].map(([u, v], i) => [u * width + Math.cos(i), v * height + Math.sin(i)]);
  for (let round = 0; round < 30; round++) {
    points.forEach((p, i) => {
      for (const q of points.slice(0, i)) {
        // Names are wide and low, so a neighbour to the side needs more room.
        const dx = (p[0] - q[0]) / 1.5, dy = (p[1] - q[1]) * 1.5;
        const push = (gap / (Math.hypot(dx, dy) || 1) - 1) / 4;
        if (push <= 0) continue;
        p[0] += dx * push; q[0] -= dx * push;
        p[1] += (dy * push) / 2; q[1] -= (dy * push) / 2;
      }
      p[0] = Math.max(0, Math.min(width, p[0]));
      p[1] = Math.max(0, Math.min(height, p[1]));
    });
  }
  return new Map([...places.keys()].map((name, i) => [name, points[i]]));
}

// A node with no position goes among its neighbours.
function complete(given, neighbours) {
  const middle = mean(given.filter(Boolean));
  const points = given.map((point) => point ?? middle);
  for (let round = 0; round < 20; round++) {
    neighbours.forEach((near, i) => {
      if (!given[i] && near.length) points[i] = mean(near.map((j) => points[j]));
    });
  }
  return points;
}

// Stress majorization: distances on the plane approach those in hops.
function byStress(neighbours) {
  const hops = neighbours.map((_, i) => hopsFrom(i, neighbours));
  const apart = 1 + hops.reduce((most, row) => Math.max(most, ...row.filter(Number.isFinite)), 0);
  const distances = hops.map((row) => row.map((each) => Math.min(each, apart)));
  // Four nodes far from one another span a first guess that has no folds.
  const pivots = [0];
  while (pivots.length < 4) {
    const nearest = distances.map((row) => Math.min(...pivots.map((p) => row[p])));
    pivots.push(nearest.indexOf(Math.max(...nearest)));
  }
  const [a, b, c, d] = pivots;
  const points = distances.map((row, i) => [
    row[a] - row[b] + Math.cos(i * 2.4) / 10,
    row[c] - row[d] + Math.sin(i * 2.4) / 10,
  ]);
  for (let round = 0; round < 120; round++) {
    points.forEach((p, i) => {
      let x = 0, y = 0, total = 0;
      points.forEach((q, j) => {
        if (i === j) return;
        const weight = distances[i][j] ** -2;
        const stretch = distances[i][j] / (Math.hypot(p[0] - q[0], p[1] - q[1]) || 1);
        x += weight * (q[0] + (p[0] - q[0]) * stretch);
        y += weight * (q[1] + (p[1] - q[1]) * stretch);
        total += weight;
      });
      if (total) points[i] = [x / total, y / total];
    });
  }
  return upright(points);
}

function hopsFrom(start, neighbours) {
  const hops = neighbours.map(() => Infinity);
  hops[start] = 0;
  const queue = [start];
  for (const i of queue) {
    for (const j of neighbours[i].filter((each) => hops[each] === Infinity)) {
      hops[j] = hops[i] + 1;
      queue.push(j);
    }
  }
  return hops;
}

// Turns the drawing to be as low as it can, with the first node toward the top left.
function upright(points) {
  const turned = (angle) =>
    points.map(([x, y]) => [x * Math.cos(angle) - y * Math.sin(angle), x * Math.sin(angle) + y * Math.cos(angle)]);
  const options = Array.from({ length: 360 }, (_, step) => turned((step * Math.PI) / 360));
  const lowest = Math.min(...options.map((each) => extent(each, 1).size));
  // Where several ways are as low, as for a ring, the first two nodes come side by side.
  const tilt = ([first, second = first]) => Math.abs(first[1] - second[1]);
  const [best] = options.filter((each) => extent(each, 1).size <= lowest * 1.005).sort((a, b) => tilt(a) - tilt(b));
  const signs = mean(best).map((middle, axis) => (best[0][axis] > middle ? -1 : 1));
  // A chain stays a straight line, rather than having its noise stretched over the plane.
  const isFlat = extent(best, 1).size < 0.5;
  return best.map(([x, y]) => [x * signs[0], isFlat ? 0 : y * signs[1]]);
}

function normalized(points) {
  const extents = [extent(points, 0), extent(points, 1)];
  return points.map((point) => extents.map(({ least, size }, axis) => (size ? (point[axis] - least) / size : 0.5)));
}

function extent(points, axis) {
  const values = points.map((point) => point[axis]);
  return { least: Math.min(...values), size: Math.max(...values) - Math.min(...values) };
}

const mean = (points) => [0, 1].map((axis) => points.reduce((sum, p) => sum + p[axis], 0) / points.length);
