import typer
from typer.testing import CliRunner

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


def test_the_papers_options_have_a_section_of_their_own():
    usual, own = (
        CliRunner().invoke(app, ["search", "--help"]).output.split("the paper's procedures:")
    )
    assert "--min-period" in usual and "--min-period" not in own
    assert "--statistic <" in own and "--statistic <" not in usual
