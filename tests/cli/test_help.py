import typer

from distperiod.cli.app import app


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if hasattr(command, "commands") else [command]


def test_every_option_has_help_and_shows_its_default():
    lacking = []
    for command in commands(typer.main.get_command(app)):
        context = typer.Context(command)
        for option in command.params:
            text = option.get_help_record(context)[1]
            if not (option.help and (option.required or "[default: " in text)):
                lacking.append(f"{command.name} {option.opts[0]}")
    assert lacking == []
