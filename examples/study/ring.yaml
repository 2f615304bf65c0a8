# Six optical nodes in a ring with two chords. Each fibre has 8 wavelengths.
#
#   a --- b --- c
#   |   /     / |
#   | /     /   |
#   f --- e --- d
name: ring
nodes: {a: {}, b: {}, c: {}, d: {}, e: {}, f: {}}
links:
  - {ends: [a, b], switching: lsc, channels: 8, length: 300, metric: 300}
  - {ends: [b, c], switching: lsc, channels: 8, length: 420, metric: 420}
  - {ends: [c, d], switching: lsc, channels: 8, length: 250, metric: 250}
  - {ends: [d, e], switching: lsc, channels: 8, length: 380, metric: 380}
  - {ends: [e, f], switching: lsc, channels: 8, length: 510, metric: 510}
  - {ends: [f, a], switching: lsc, channels: 8, length: 270, metric: 270}
  - {ends: [b, f], switching: lsc, channels: 8, length: 450, metric: 450}
  - {ends: [c, e], switching: lsc, channels: 8, length: 480, metric: 480}
