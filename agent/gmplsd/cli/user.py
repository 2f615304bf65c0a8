"""`gmplsd user`: who may log in to an agent."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.errors import fail, reported
from gmplsd.cli.options import StateDir
from gmplsd.cli.words import count

if TYPE_CHECKING:
    from gmplsd.store.persistence.users import Users

app = typer.Typer(
    no_args_is_help=True, help="Manage who may log in. A running agent sees a change at once."
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The user.")]


@app.command("set")
def set_user(
    name: Name,
    state_dir: StateDir,
    key: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="OpenSSH public keys, one a line. Repeatable."),
    ] = None,
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password from standard input.")
    ] = False,
    restricted: Annotated[
        bool, typer.Option("--restricted", help="Not an administrator: the NACM rules apply.")
    ] = False,
) -> None:
    """Add a user, or replace a user's password and keys.

    With neither --key nor --password-stdin, it asks for a password.

    Example: gmplsd user set alice --state-dir r1 --key ~/.ssh/id_ed25519.pub
    """
    with reported():
        from gmplsd.files.text import decode_text
        from gmplsd.store.persistence.users import User

        keys = [line for file in key or () for line in _key_lines(file)]
        password = None
        if password_stdin:
            password = decode_text(sys.stdin.buffer.read(), "the password").partition("\n")[0]
        elif not keys:
            if not sys.stdin.isatty():
                fail("there is no terminal to ask for a password: give --password-stdin or --key")
            password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
        user = User.create(name, password, keys, administrator=not restricted)
        _users(state_dir, create=True).replace(user)
        _forget_first_password(name, state_dir)


@app.command()
def delete(name: Name, state_dir: StateDir) -> None:
    """Delete a user. Sessions that are open stay open.

    Example: gmplsd user delete alice --state-dir r1
    """
    with reported():
        _users(state_dir).delete(name)
        _forget_first_password(name, state_dir)


@app.command("list")
def list_users(state_dir: StateDir) -> None:
    """List the users, and how each logs in.

    Example: gmplsd user list --state-dir r1
    """
    with reported():
        for user in _users(state_dir).all():
            means = ["password"] if user.password_hash else []
            if user.keys:
                means.append(count(len(user.keys), "key"))
            means += [] if user.administrator else ["restricted"]
            typer.echo(f"{user.name}\t{', '.join(means)}")


def _users(path: Path, *, create: bool = False) -> "Users":
    from gmplsd.store.persistence.state_directory import StateDirectory
    from gmplsd.store.persistence.users import Users

    if not create and not (path / "format").exists():
        fail(f"{path} is not an agent's state directory")
    return Users(StateDirectory(path))


def _key_lines(file: Path) -> list[str]:
    from gmplsd.files.text import decode_text, read_file

    text = decode_text(read_file(file), str(file))
    if "PRIVATE KEY" in text:
        fail(f"{file} is a private key; give the public one, {file}.pub")
    if text.lstrip().startswith("----"):  # one key in a block (RFC 4716, RFC 7468)
        return [text]
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    return lines or fail(f"{file} holds no key")


def _forget_first_password(name: str, state_dir: Path) -> None:
    from gmplsd.runtime.firstuser import ADMIN, PASSWORD_FILE

    if name == ADMIN:
        (state_dir / PASSWORD_FILE).unlink(missing_ok=True)
