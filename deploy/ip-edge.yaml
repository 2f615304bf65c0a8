# A node that heads and ends IP LSPs. Control and data share eth1, which leads to 192.0.2.2.
# The client 198.51.100.2 is on eth3. The node's own IP stack is on the internal ports.
gmpls-node:node:
  name: r1
  router-id: 192.0.2.1
  control-channels:
    channel:
      - {name: to-r2, interface: host1}
  fabrics:
    fabric:
      - name: packet
        switching: psc-1
        driver: ovs
        device: br0
        link-port:
          - {link: to-r2, port: eth1, gmpls-ip:host-port: host1}
        client-port:
          - name: east
            port: eth3
            tunnel: east
            gmpls-ip:ip:
              prefix: [203.0.113.0/24]
              local-address: 198.51.100.1
              next-hop: 198.51.100.2
          - name: west
            port: eth3
            tunnel: west
            ingress: 192.0.2.3
            gmpls-ip:ip: {local-address: 198.51.100.1, next-hop: 198.51.100.2}
gmpls-links:links:
  link:
    - name: to-r2
      remote-node: 192.0.2.2
      local-address: 10.0.1.1
      remote-address: 10.0.1.2
      mtu: 1600
gmpls-tunnels:tunnels:
  tunnel:
    - {name: east, destination: 192.0.2.3}
