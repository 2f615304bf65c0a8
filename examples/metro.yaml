# Four packet routers around a ring of four optical cross-connects.
#
#   r1 --- x1 ------ x2 --- r2
#          |          |
#   r4 --- x4 ------ x3 --- r3
#
# The routers have no packet link to one another. They reach each other only by terminating
# wavelengths, and `adjust` says how many each can terminate.
name: metro
nodes:
  r1: {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  r2: {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  r3: {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  r4: {adjust: [{upper: psc-1, lower: lsc, capacity: 20G}]}
  x1: {}
  x2: {}
  x3: {}
  x4: {}
links:
  - {ends: [r1, x1], switching: lsc, bandwidth: 10G, channels: 8, metric: 1}
  - {ends: [r2, x2], switching: lsc, bandwidth: 10G, channels: 8, metric: 1}
  - {ends: [r3, x3], switching: lsc, bandwidth: 10G, channels: 8, metric: 1}
  - {ends: [r4, x4], switching: lsc, bandwidth: 10G, channels: 8, metric: 1}
  - {ends: [x1, x2], switching: lsc, bandwidth: 10G, channels: 40, metric: 10, srlg: [1]}
  - {ends: [x2, x3], switching: lsc, bandwidth: 10G, channels: 40, metric: 10, srlg: [2]}
  - {ends: [x3, x4], switching: lsc, bandwidth: 10G, channels: 40, metric: 15, srlg: [3]}
  - {ends: [x4, x1], switching: lsc, bandwidth: 10G, channels: 40, metric: 12, srlg: [4]}
