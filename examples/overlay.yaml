# Two customers of one core. Their VPNs use the same addresses, and neither can reach the other.
#
#   red-a  --\                   /-- red-b
#             pe1 --- x1 --- pe2
#   blue-a --/                   \-- blue-b
name: overlay
nodes:
  pe1: {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  x1: {}
  pe2: {adjust: [{upper: psc-1, lower: lsc, capacity: 40G}]}
  red-a: {role: edge, vpn: red, router-id: 198.51.100.1}
  red-b: {role: edge, vpn: red, router-id: 198.51.100.2}
  blue-a: {role: edge, vpn: blue, router-id: 198.51.100.1}
  blue-b: {role: edge, vpn: blue, router-id: 198.51.100.2}
links:
  - {ends: [pe1, x1], switching: lsc, bandwidth: 10G, channels: 40}
  - {ends: [x1, pe2], switching: lsc, bandwidth: 10G, channels: 40}
  - {ends: [red-a, pe1], switching: psc-1, bandwidth: 10G}
  - {ends: [blue-a, pe1], switching: psc-1, bandwidth: 10G}
  - {ends: [red-b, pe2], switching: psc-1, bandwidth: 10G}
  - {ends: [blue-b, pe2], switching: psc-1, bandwidth: 10G}
