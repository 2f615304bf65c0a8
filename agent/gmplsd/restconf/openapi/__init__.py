"""An OpenAPI 3 description of the RESTCONF server, made from its YANG modules."""
