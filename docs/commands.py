"""Prints the page of commands from their own help: python docs/commands.py > docs/commands.md"""

from collections.abc import Iterator

import click

from socpcli.cli import main

HEAD = """# Commands and options

This is what `--help` prints. `commands.py` writes the page; [statuses](statuses.md) has the exit codes.
"""


def sections(command: click.Command, name: str, parent: click.Context | None = None) -> Iterator[str]:
    context = click.Context(command, parent, name, terminal_width=110)
    if parent:
        yield f"## `{context.command_path}`\n\n```text\n{command.get_help(context)}\n```\n"
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from sections(command.get_command(context, child), child, context)


if __name__ == "__main__":
    print(HEAD, *sections(main, "socp"), sep="\n", end="")
