const LAYERS = { psc: "Packet", l2sc: "Ethernet", tdm: "TDM", lsc: "Wavelength", fsc: "Fibre" };
const UNITS = [[1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"], [1, ""]];

export const KINDS = {
  physical: "Physical link",
  fa: "Forwarding adjacency",
  "soft-fa": "Soft FA",
  virtual: "Virtual link",
};

export const family = (layer) => layer.split("-")[0];
export const layerName = (layer) => LAYERS[family(layer)] ?? layer;
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export function rate(bits) {
  const [size, unit] = UNITS.find(([size]) => bits >= size) ?? UNITS.at(-1);
  return `${Number((bits / size).toPrecision(3))}${unit}`;
}

// Of a link or a pool.
export const load = ({ capacity, free }) => (capacity ? Math.max(0, 1 - free / capacity) : 0);
export const usage = ({ capacity, free, inSlices }) =>
  inSlices ? `${capacity - free} of ${capacity} slices used` : `${rate(Math.max(0, capacity - free))} of ${rate(capacity)} used`;

export function loadClass(resource) {
  const share = load(resource);
  return `load-${share === 0 ? 0 : share < 0.5 ? 1 : share < 0.85 ? 2 : 3}`;
}
