import dataclasses

import pytest

import stopwise
from stopwise import Quantile, models, replications
from stopwise._utils.fingerprint import fingerprint
from stopwise.sources.replications import Replications


def model(scale):
    return replications(lambda rng: rng.exponential(scale) + Quantile(0.5).p)


@pytest.mark.parametrize("thing", [model, model(1), models.mm1, models.mm1()])
def test_our_own_code_is_no_part_of_a_fingerprint(thing, monkeypatch):
    before, with_ours = fingerprint(thing), fingerprint(thing, with_ours=True)
    for ours in (Quantile, models.queues._Queue):
        monkeypatch.setattr(ours, "__module__", "stopwise.elsewhere")
    assert fingerprint(thing) == before
    assert fingerprint(thing, with_ours=True) != with_ours


def test_a_new_field_of_a_source_changes_no_fingerprint():
    field = ("later", int, dataclasses.field(default=3))
    kind = dataclasses.make_dataclass("S", [field], bases=(Replications,), frozen=True)
    kind.__module__, source = "stopwise.sources", model(1)
    assert fingerprint(kind(**vars(source))) == fingerprint(source)
    assert fingerprint(kind(**vars(source), later=4)) != fingerprint(source)


def test_what_the_user_chose_is_part_of_it():
    things = [model(1), model(2), models.mm1, models.mg1, models.mm1(0.5), models.mm1(0.6)]
    things += [Quantile(0.5), Quantile(0.6), dataclasses.replace(model(1), seeded=True)]
    things += [stopwise.Mean(), stopwise.Variance(), stopwise.ExpectedShortfall(0.5)]
    assert len(set(map(fingerprint, things))) == len(things)
