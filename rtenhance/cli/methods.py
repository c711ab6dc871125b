import click

from rtenhance.config.options import DEFAULT_METHOD
from rtenhance.config.settings import settings_of
from rtenhance.methods import NAMES, method_named, summary_of


@click.command()
@click.argument("name", required=False)
def methods(name: str | None) -> None:
    """List the methods, or the parameters of one."""
    page = click.HelpFormatter(max_width=110)
    if name is None:
        page.write_dl([(each, summary_of(each) + " [default]" * (each == DEFAULT_METHOD)) for each in NAMES])
        page.write("\n`rtenhance methods NAME` lists the parameters of one.\n")
    else:
        page.write_text(f"{name}: {summary_of(name)}")
        rows = [
            (
                f"--set {setting.name}={'' if setting.default is None else setting.default}",
                setting.rule.help + (f"  [{setting.rule.allowed}]" if setting.rule.allowed else ""),
            )
            for setting in settings_of(method_named(name).parameters_type).values()
        ]
        if rows:
            with page.section("Parameters, with their defaults"):
                page.write_dl(rows)
    click.echo(page.getvalue(), nl=False)
