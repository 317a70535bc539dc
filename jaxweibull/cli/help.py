"""How a command's `--help` is laid out: its usage line, and its options under headings."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from jaxweibull.cli.source import LEADING, DataSource

_DATA = ("dataset", "scheme", "group_size", "design")
_SEVERAL = ("by", "mode_column", "covariate", "at", "temperature_unit", "share", "step_times", "step_levels")
_MODEL = ("model", "family", "fix", "objective", "method", "prior", "level", "seed")
_READING = tuple(field.name for field in fields(DataSource)[LEADING:])

# By command, the options under each heading. Any other option follows them.
_HEADINGS = {
    "fit": {
        "Data": _DATA,
        "Model and methods": (*_MODEL, "families", "loss", "quantity", "interval"),
        "Output": ("goodness_of_fit", "report", "plot", "format"),
        "Several samples": (*_SEVERAL, "common_shape"),
        "Reading a file": _READING,
    },
    "predict": {
        "Data": _DATA,
        "What to predict": ("horizon", "steps", "periods", "withdrawn", "future", "order", "quantity"),
        "Model and methods": _MODEL,
        "Output": ("plot", "format"),
        "Several samples": _SEVERAL,
        "Reading a file": _READING,
    },
    "censor": {
        "Data": ("dataset",),
        "How to censor": ("scheme", "design", "seed"),
        "Output": ("format",),
        "Reading a file": _READING,
    },
}
_HIDDEN = {"censor": (*_SEVERAL, "group_size")}  # parsed only so that they can be refused with a reason


class CommandWithHelp(TyperCommand):
    """Writes its own usage line and lists. Typer's have no headings, and show arguments differently in each version."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *(str(each.metavar) if each.required else f"[{each.metavar}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = _HEADINGS.get(str(self.name), {})
        heading_of = {name: heading for heading, names in headings.items() for name in names}
        rest = "Other options" if headings else "Options"
        sections: dict[str, list[Any]] = {heading: [] for heading in ("Arguments", *headings, rest)}
        parameters: list[Any] = self.get_params(ctx)
        for each in parameters:
            if each.param_type_name == "argument":
                sections["Arguments"].append((each.metavar, each.help))
            elif each.name not in _HIDDEN.get(str(self.name), ()):
                flag, text = each.get_help_record(ctx)
                text = text.replace("\\[", "[")  # Typer 0.16 escapes "[default: ...]" for Rich, even in plain help
                sections[heading_of.get(each.name, rest)].append((flag, text))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
