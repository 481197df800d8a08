"""`--help`: examples first, then the options in two columns that fit a narrow terminal."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """The command's docstring is a summary, and then sections that are printed as they are."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"{self.help}\n\n")
        sections, arguments = defaultdict(list), []
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                arguments.append(name := str(parameter.metavar))
                sections["Input"].append((name, getattr(parameter, "help", "")))
            else:
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                sections[title].append(_row(parameter))
        formatter.write_usage(ctx.command_path, " ".join(["[OPTIONS]", *arguments]))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=22)
        if self.epilog:
            formatter.write_paragraph()
            formatter.write_text(self.epilog)


def _row(option: Any) -> tuple[str, str]:
    names = ", ".join(sorted(option.opts, key=len, reverse=True) + option.secondary_opts)
    text = option.help
    if option.is_flag:
        return names, text
    if option.default is not None:
        default = option.default
        text += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    return f"{names} {option.metavar or 'N'}", text
