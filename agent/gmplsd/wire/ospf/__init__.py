"""OSPFv2 packets and LSAs."""
