"""There is no default password: an agent that has never had a user makes one."""

import secrets
from pathlib import Path

from gmplsd.runtime.errors import StartError
from gmplsd.store.persistence.state_directory import StateDirectory
from gmplsd.store.persistence.users import User, Users

ADMIN = "admin"
PASSWORD_FILE = "admin-password"


def make_first_user(directory: StateDirectory) -> Path | None:
    """Gives the file with the password. To delete the last user is a choice, and it stands."""
    if directory.users.exists():
        return None
    password = secrets.token_hex(12)
    file = directory.path / PASSWORD_FILE
    try:
        directory.write(file, f"{password}\n".encode())
    except OSError as error:
        raise StartError(f"cannot write {file}: {error.strerror}") from None
    Users(directory).add(User.create(ADMIN, password))
    return file
