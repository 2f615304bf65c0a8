"""A RESTCONF server (RFC 8040) for any set of YANG modules. Only `server` imports aiohttp."""
