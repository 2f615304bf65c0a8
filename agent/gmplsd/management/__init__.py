"""What NETCONF and RESTCONF share: sessions, users, locks, operations and subscriptions."""
