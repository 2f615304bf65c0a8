# Packet over lambda, with a UNI client and a VPN site on each side.
#
#   c1 --\                     /-- c2
#         r1 --- x1 --- x2 --- r2
#   v1 --/                     \-- v2
name: chain
config:
  gmpls-node:node:
    rsvp: {hello-interval: 1, refresh-interval: 2}
nodes:
  r1:
    router-id: 192.0.2.1
    adjust: &pools [{upper: psc-1, lower: lsc, capacity: 80G}]
    config:
      gmpls-node:node:
        control-channels:
          channel: [{name: to-x1, ospf: &quick {hello-interval: 1, retransmit-interval: 1}}]
  r2:
    router-id: 192.0.2.2
    adjust: *pools
    config:
      gmpls-node:node:
        control-channels:
          channel: [{name: to-x2, ospf: *quick}]
  x1:
    router-id: 192.0.2.11
    config:
      gmpls-node:node:
        control-channels:
          channel: [{name: to-r1, ospf: *quick}, {name: to-x2, ospf: *quick}]
  x2:
    router-id: 192.0.2.12
    config:
      gmpls-node:node:
        control-channels:
          channel: [{name: to-r2, ospf: *quick}, {name: to-x1, ospf: *quick}]
  c1: {router-id: 192.0.2.21, role: edge}
  c2: {router-id: 192.0.2.22, role: edge}
  v1: {router-id: 198.51.100.1, role: edge, vpn: red}
  v2: {router-id: 198.51.100.2, role: edge, vpn: red}
links:
  - {ends: [r1, x1], switching: lsc, bandwidth: 10G, channels: 8, metric: 10}
  - {ends: [x1, x2], switching: lsc, bandwidth: 10G, channels: 8, metric: 10, srlg: [7]}
  - {ends: [x2, r2], switching: lsc, bandwidth: 10G, channels: 8, metric: 10}
  - {ends: [c1, r1], switching: psc-1, bandwidth: 10G}
  - {ends: [c2, r2], switching: psc-1, bandwidth: 10G}
  - {ends: [v1, r1], switching: psc-1, bandwidth: 10G}
  - {ends: [v2, r2], switching: psc-1, bandwidth: 10G}
