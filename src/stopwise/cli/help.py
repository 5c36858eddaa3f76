"""Help that shows a word for each value, and no Python types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_WORDS = {
    "N": ("seed", "workers", "runs", "table"),
    "SECONDS": ("checkpoint_interval", "timeout"),
    "FILE": ("checkpoint", "report", "follow", "save_values"),
    "SHARE": ("confidence_level",),
    "CHARACTER": ("delimiter", "decimal"),
    "TEXT": ("comment",),
    "COUNT": ("warmup",),
}


def _in_words(parameters: list[Any]) -> list[Any]:
    for one in parameters:
        word = ""
        if one.param_type_name == "option" and not one.is_flag:
            usual = next((key for key, names in _WORDS.items() if one.name in names), "NAME")
            word = one.metavar = one.metavar or usual
        one.display_type_rich = lambda ctx=None, word=word: word
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))
