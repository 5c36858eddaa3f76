"""One declaration serves the functions, their help and the commands."""

import inspect
import pydoc
import re
import subprocess
import sys
from typing import get_args

import pytest
import typer

import stopwise
from stopwise import InputError, models
from stopwise.cli import app
from stopwise.options.declaration import declared, filled
from stopwise.options.groups import RunOptions
from stopwise.options.reading import AnalyzeOptions

SOURCE = models.normal()
CALLS = {
    stopwise.run: lambda **x: stopwise.run(SOURCE, **x),
    stopwise.compare: lambda **x: stopwise.compare(SOURCE, SOURCE, **x),
    stopwise.ratio: lambda **x: stopwise.ratio(SOURCE, **x),
    stopwise.plan: lambda **x: stopwise.plan(SOURCE, **x),
    stopwise.study: lambda **x: stopwise.study(SOURCE, **x),
    stopwise.select: lambda **x: stopwise.select({}, goal="min", tolerance=1, **x),
    stopwise.interval: lambda **x: stopwise.interval([1.0], **x),
    stopwise.analyze: lambda **x: stopwise.analyze("absent", **x),
    stopwise.Monitor.__init__: stopwise.Monitor,
}
each_way = pytest.mark.parametrize("way", CALLS, ids=lambda way: way.__qualname__)


@each_way
def test_help_lists_every_option_with_its_default_and_meaning(way):
    options = declared(get_args(way.__annotations__["options"])[0])
    shown, parameters = pydoc.plain(pydoc.render_doc(way)), inspect.signature(way).parameters
    for name, one in options.items():
        assert re.search(rf" {name} : .*\n +{re.escape(one.help[:20])}", shown)
    assert parameters.keys() >= options.keys()
    assert parameters["confidence_level"].default == 0.95


@each_way
def test_a_misspelt_or_bad_option_is_refused_before_any_work(way):
    with pytest.raises(TypeError, match=r"'confidence'\. Did you mean 'confidence_level'"):
        CALLS[way](confidence=0.9)
    with pytest.raises(InputError, match=r"For 95%, write 0\.95"):
        CALLS[way](confidence_level=95)


def test_checked_options_pass_their_checks_again(rng):
    given = {"width": {"a": 1}, "exempt": "b", "scaling": "batch_means", "rng": rng, "warmup": 1e3}
    given |= {"where": {"a": [1, 2]}, "by": "c", "match": "(x)", "delimiter": "tab"}
    for group in (RunOptions, AnalyzeOptions):
        assert filled(group, once := filled(group, given)) == once


@pytest.mark.parametrize(("name", "group"), [("run", RunOptions), ("analyze", AnalyzeOptions)])
def test_a_command_has_the_flags_that_are_declared(name, group):
    found = {one.name for one in typer.main.get_command(app).commands[name].params}
    assert found >= {x.name or key for key, one in declared(group).items() for x in one.flags}


def test_the_command_line_starts_without_numpy():
    code = "import sys, stopwise.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_an_interval_imports_no_reader_of_files():
    code = "import sys, stopwise; stopwise.interval([1, 2]); print(*sys.modules)"
    assert "stopwise.readers" not in subprocess.check_output(
        [sys.executable, "-c", code], text=True
    )


@pytest.mark.parametrize("name", ["weights", "times"])
def test_compare_does_not_advise_an_option_for_files(name):
    with pytest.raises(TypeError, match=f"Only interval and Monitor.update take {name}") as raised:
        stopwise.compare([1, 2], [3, 4], **{name: [1, 2]})
    assert "Did you mean" not in str(raised.value)
