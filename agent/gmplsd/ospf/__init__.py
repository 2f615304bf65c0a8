"""OSPFv2 on point-to-point interfaces, with TE LSAs."""
