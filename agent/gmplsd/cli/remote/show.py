"""`gmplsd show`."""

import typer

from gmplsd.cli.errors import complain
from gmplsd.cli.remote.command import Json, command
from gmplsd.cli.remote.output import print_json, print_table, say
from gmplsd.cli.remote.tables import SUBJECTS, Subject
from gmplsd.cli.remote.target import Target
from gmplsd.client.messages import get, plain
from gmplsd.store.xmltext import Element

app = typer.Typer(
    no_args_is_help=True,
    help="Show the state of one node, or of all in a lab.",
    epilog="Example: gmplsd show tunnels --lab /tmp/metro",
)


def _add(name: str, subject: Subject) -> None:
    async def show(target: Target, json: Json = False) -> None:
        if name == "ted":  # the nodes would all say the same
            target.one()
        request = get(subject.selection, defaults=True)
        answers, errors = await target.ask_all(lambda session: session.data(request))
        if answers and json:
            from gmplsd.client.encoding import data_json

            print_json({node: data_json(data) for node, data in answers.items()})
        elif answers:
            _print(subject, answers, target)
        for cause in dict.fromkeys(map(str, errors)):
            complain(cause)
        if errors:
            raise typer.Exit(1)

    show.__doc__ = f"{subject.summary}\n\nExample: gmplsd show {name} --lab /tmp/metro --node r1"
    app.command(name)(command(show))


def _print(subject: Subject, answers: dict[str, Element], target: Target) -> None:
    rows = [
        ("" if target.is_one else node, *row)
        for node, data in answers.items()
        for row in subject.rows(node, plain(data), target.names)
    ]
    print_table(("node", *subject.header.split()), rows)
    if not rows:
        say(f"no {subject.things}")


for _name, _subject in SUBJECTS.items():
    _add(_name, _subject)
