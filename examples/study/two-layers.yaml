# The network of ring.yaml with a router at each node, and some tunnels. A router can end four
# wavelengths. The fibres b-c and c-e share a duct.
name: two-layers
nodes:
  a: &router {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  b: *router
  c: *router
  d: *router
  e: *router
  f: *router
links:
  - {ends: [a, b], switching: lsc, channels: 4, length: 300, metric: 300}
  - {ends: [b, c], switching: lsc, channels: 4, length: 420, metric: 420, srlg: [1]}
  - {ends: [c, d], switching: lsc, channels: 4, length: 250, metric: 250}
  - {ends: [d, e], switching: lsc, channels: 4, length: 380, metric: 380}
  - {ends: [e, f], switching: lsc, channels: 4, length: 510, metric: 510}
  - {ends: [f, a], switching: lsc, channels: 4, length: 270, metric: 270}
  - {ends: [b, f], switching: lsc, channels: 4, length: 450, metric: 450}
  - {ends: [c, e], switching: lsc, channels: 4, length: 480, metric: 480, srlg: [1]}
tunnels:
  - {from: a, to: c, bandwidth: 6G, bidirectional: true}
  - {from: a, to: e, bandwidth: 4G, bidirectional: true}
  - {from: b, to: d, bandwidth: 8G, bidirectional: true}
  - {from: f, to: d, bandwidth: 3G, bidirectional: true}
  - {from: b, to: e, bandwidth: 2G, bidirectional: true}
