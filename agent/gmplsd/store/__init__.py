"""YANG schema, datastores, edits, filters, validation and persistence."""

import warnings

# asyncssh names DSA's classes when it is imported. We use no DSA, and a user can do nothing.
warnings.filterwarnings("ignore", message="DSA is deprecated", module=r"asyncssh\.")
