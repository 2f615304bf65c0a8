"""RSVP-TE signalling."""
