// The way of a selection down through the layers.

// A step for each link that an LSP crosses, followed by the steps of the LSP that forms that link.
export function stepsOf(picture, key, above = []) {
  const lsp = picture.lsps[key];
  if (!lsp || above.includes(key)) return [];
  return lsp.spans.flatMap((span) => [
    { ...span, lsp: key, layer: lsp.layer, depth: above.length, below: picture.lsps[span.carrier]?.layer },
    ...stepsOf(picture, span.carrier, [...above, key]),
  ]);
}

export function selected(picture, selection) {
  const among = { tunnel: picture.tunnels, link: picture.links, node: picture.nodes }[selection?.type];
  return among?.find((each) => (each.key ?? each.name) === selection.key);
}

export function wayOf(picture, selection) {
  const item = selected(picture, selection);
  if (!item) return [];
  if (selection.type === "tunnel") return stepsOf(picture, item.lsp);
  const own = (link) => link.layers.map((layer) => ({ ends: link.ends, link: link.key, layer, depth: 0 }));
  if (selection.type === "node") {
    return picture.links.filter((link) => link.ends.includes(item.name)).flatMap(own);
  }
  const below = picture.lsps[item.carriers[0]]?.layer;
  return [
    ...own(item).map((step) => ({ ...step, below })),
    ...item.carriers.flatMap((carrier) => stepsOf(picture, carrier, [item.key])),
  ];
}
