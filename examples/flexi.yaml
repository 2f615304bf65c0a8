# Five nodes on the flexible grid, with the length of each fibre in km.
#
#   amsterdam --450-- frankfurt
#           \         /
#           520     570
#             \     /
#              paris --1250-- madrid --630-- lisbon
#
# Each fibre has only 16 slices of 12.5 GHz, so that a few tunnels fill it. A real one has 4.8 THz.
name: flexi
modes:
  - {name: 16qam, rate-per-slice: 50G, guard-band: 1, reach: 600}
  - {name: qpsk, rate-per-slice: 25G, guard-band: 1, reach: 2000}
nodes:
  amsterdam: {position: [4.9, 52.4], adjust: [{upper: psc-1, lower: lsc, capacity: 800G}]}
  frankfurt: {position: [8.7, 50.1], adjust: [{upper: psc-1, lower: lsc, capacity: 800G}]}
  paris: {position: [2.4, 48.9]}
  madrid: {position: [-3.7, 40.4], regeneration: true}
  lisbon: {position: [-9.1, 38.7], adjust: [{upper: psc-1, lower: lsc, capacity: 800G}]}
links:
  - {ends: [amsterdam, frankfurt], switching: lsc, grid: flexi, spectrum: 200 GHz, length: 450}
  - {ends: [amsterdam, paris], switching: lsc, grid: flexi, spectrum: 200 GHz, length: 520}
  - {ends: [frankfurt, paris], switching: lsc, grid: flexi, spectrum: 200 GHz, length: 570}
  - {ends: [paris, madrid], switching: lsc, grid: flexi, spectrum: 200 GHz, length: 1250}
  - {ends: [madrid, lisbon], switching: lsc, grid: flexi, spectrum: 200 GHz, length: 630}
