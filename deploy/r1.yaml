# The first configuration of r1. It is joined to r2 by a data link, eth1, and a control link, eth2.
gmpls-node:node:
  name: r1
  router-id: 192.0.2.1
  control-channels:
    channel:
      - {name: to-r2, interface: eth2}
  fabrics:
    fabric:
      - name: packet
        switching: psc-1
        driver: ovs
        device: br0
        link-port:
          - {link: to-r2, port: eth1}
        client-port:
          - {name: eth3, tunnel: gold, ingress: 192.0.2.1}
gmpls-links:links:
  link:
    - {name: to-r2, remote-node: 192.0.2.2, local-id: 1, remote-id: 1, mtu: 1600}
