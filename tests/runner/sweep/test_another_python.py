"""A sweep whose parameters are functions goes on after an upgrade of Python."""

import contextlib
import shutil
import types
from pathlib import Path

import pytest
import released_models

import stopwise
from stopwise._utils import fingerprint
from stopwise.runner import model_check

FIXTURES = Path(released_models.__file__).parent / "fixtures"
MODEL = stopwise.replications(lambda rng, f: f(rng.random()))


@contextlib.contextmanager
def another_python():
    """All code has other digests, as it has when its bytecode changes."""
    traits = fingerprint._traits
    versions = model_check._versions() | {"Python": "3.99.0"}

    def salted(thing, *arguments):
        found = traits(thing, *arguments)
        return ["other bytecode", found] if isinstance(thing, types.CodeType) else found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fingerprint, "_traits", salted)
        patch.setattr(model_check, "_versions", lambda: versions)
        yield


def sweep(functions, **options):
    return stopwise.sweep(MODEL, {"f": functions}, width=0.1, rng=1, **options)


def stored_counts(functions, file, **options):
    """With this budget nothing new is simulated, beyond one value of a new scenario."""
    found = sweep(functions, checkpoint=file, max_samples=1, **options)
    return [result.n for result in found.results]


@pytest.mark.parametrize("with_baseline", [False, True])
def test_lambdas_are_told_apart_by_their_values(with_baseline, tmp_path):
    functions = [lambda x: x, lambda x: 2 * x, lambda x: x * x]
    options = {"baseline": {"f": functions[0]}} if with_baseline else {}
    file = tmp_path / "state"
    sweep(functions, checkpoint=file, max_samples=30, **options)
    with another_python():
        assert stored_counts(functions[::-1], file, **options) == [30, 30, 30]
        resumed = sweep(functions, checkpoint=file, **options)
    assert resumed.results == sweep(functions, **options).results


def test_a_file_of_the_last_release_is_found_too(tmp_path):
    file = shutil.copy(FIXTURES / "sweep_of_functions-v4.checkpoint", tmp_path)
    with another_python():
        found = released_models.sweep_of_functions(max_samples=1, checkpoint=file)
    assert found.n_total == 40


@pytest.mark.parametrize(
    ("before", "after"),
    [(lambda x: x, lambda x: x + 1), (lambda x: x > 1 - 1e-4, lambda x: x > 1 - 1e-3)],
    ids=["other values", "values that tell nothing"],
)
def test_a_function_that_may_have_changed_starts_again_with_a_warning(before, after, tmp_path):
    sweep([before], checkpoint=tmp_path / "state", max_samples=30)
    with another_python():
        found = sweep([after], checkpoint=tmp_path / "state", max_samples=1)
    (result,) = found.results
    assert result.n == 1
    assert "restarted" in result.warning_codes
    assert "another version of Python" in " ".join(str(found).split())


def test_under_one_python_an_edited_function_is_a_new_scenario(tmp_path):
    file = tmp_path / "state"
    sweep([lambda x: x], checkpoint=file, max_samples=30)
    with_a_rare_jump = [lambda x: x + 100 * (x < 1e-6)]
    assert stored_counts(with_a_rare_jump, file) == [1]


def test_so_it_is_once_the_upgrade_has_been_made(tmp_path):
    file = tmp_path / "state"
    sweep([lambda x: x], checkpoint=file, max_samples=30)
    with another_python():
        assert stored_counts([lambda x: x], file) == [30]
        assert stored_counts([lambda x: x + 100 * (x < 1e-6)], file) == [1]
