"""`gmplsd show`."""

import typer

from gmplsd.cli.errors import fail
from gmplsd.cli.remote.command import Json, command
from gmplsd.cli.remote.output import print_json, print_table, say
from gmplsd.cli.remote.tables import SUBJECTS, Subject
from gmplsd.cli.remote.target import Target
from gmplsd.client.messages import get, gmpls, plain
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
        answers, errors = await target.ask_all(
            lambda session: session.data(
                get(gmpls(subject.module, subject.container, subject.selection), defaults=True)
            )
        )
        if answers and json:
            from gmplsd.client.encoding import data_json

            print_json({node: data_json(data) for node, data in answers.items()})
        elif answers:
            _print(name, subject, answers, target)
        if errors:
            fail("\nerror: ".join(dict.fromkeys(map(str, errors))))

    show.__doc__ = f"{subject.summary}\n\nExample: gmplsd show {name} --lab /tmp/metro --node r1"
    app.command(name)(command(show))


def _print(name: str, subject: Subject, answers: dict[str, Element], target: Target) -> None:
    rows = [
        ("" if target.is_one else node, *row)
        for node, data in answers.items()
        for row in subject.rows(node, plain(data), target.names)
    ]
    print_table(("node", *subject.header), rows)
    if not rows:
        say({"ted": "no TE links", "fabric": "no cross-connects"}.get(name, f"no {name}"))


for _name, _subject in SUBJECTS.items():
    _add(_name, _subject)
