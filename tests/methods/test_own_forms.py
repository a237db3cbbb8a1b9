"""Whatever way a person writes a method, it gets its true score or an error with the cause."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lenslib
from lenslib import InputError, Scenario, solve
from lenslib.core.randomness import generators
from lenslib.core.solution import Design, History
from lenslib.model.problem import normalise

pytestmark = pytest.mark.filterwarnings("error")
H = Scenario(16, 3, 2).draw(4)
L = 3


def rule(C, L, weakest=False):
    """It serves one drop and many alike."""
    energy = (abs(C.sum(-1)) ** 2).sum(-2)
    return np.argsort(energy if weakest else -energy)[..., :L], np.ones_like(C[..., 0, :])


def one(C, L):
    assert C.ndim == 3
    return rule(C, L)


def many(channels, rf_chains, rngs=None):
    assert channels.ndim == 4
    return rule(channels, rf_chains)


def rates(weakest=False):
    """The rule's rates, without `solve`."""
    return lenslib.sum_rate(H, *rule(normalise(H).channels, L, weakest))


def bare(function):
    """A decorator without functools.wraps."""
    return lambda *arguments, **options: function(*arguments, **options)


class Module:
    """What lenslib sees of a torch.nn.Module."""

    def __init__(self, forward):
        self.forward = forward

    def __call__(self, *args, **kwargs):
        return self.forward(*args, **kwargs)


class WithHelper:
    def forward(self, x):
        return x

    def __call__(self, channels, rf_chains, rngs):
        return many(self.forward(channels), rf_chains)


FORMS = {
    "an option of None": lambda C, L, model=None: one(C, L),
    "a function as an option": lambda C, L, choose=rule: choose(C, L),
    "a tuple as an option": lambda C, L, skip=(): rule(C * (1 + sum(skip)), L),
    "a bare decorator on one drop": bare(one),
    "a bare decorator on many": bare(many),
    "a bare decorator that needs the generators": bare(lambda C, L, rngs: many(C, L)),
    "a module of one drop": Module(one),
    "a module with a flag": Module(rule),
    "a module of many": Module(many),
    "a module with a bound option": functools.partial(Module(rule), weakest=False),
    "a class with a helper called forward": WithHelper(),
    "generators that are not used": lambda channels, rf_chains, unused=None: many(channels, L),
    "generators that are counted": lambda C, L, g=None: many(C[: len(g)], L),
    "a list": lambda C, L: list(one(C, L)),
    "a rate as well": lambda C, L: (*one(C, L), 12.5),
    "rates as well": lambda C, L, rngs: (*many(C, L), np.full(len(C), 12.5)),
    "a ragged log as well": lambda C, L: (*one(C, L), [[1], [2, 3]], "done"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gets_the_true_rates(form):
    found = solve(H, FORMS[form], L)
    assert_allclose(found.sum_rate, rates())
    assert found.converged.tolist() == [True] * 4


@pytest.mark.parametrize("method", [lambda C, L, weakest=None: rule(C, L, weakest), bare(rule)])
def test_generators_are_not_taken_for_a_flag(method):
    with pytest.warns(UserWarning, match=r"called without.*f\(C, L, \*, options\)"):
        assert_allclose(solve(H, method, L).sum_rate, rates())
    assert_allclose(solve(H, method, L, weakest=True).sum_rate, rates(weakest=True))


@pytest.mark.parametrize("name", ["rngs", "rng", "g", "seed", "weakest"])
@pytest.mark.parametrize("default", ["", "=None", "=()"])
@pytest.mark.parametrize("draw", ["each", "each.spawn(1)[0]"])
def test_a_batched_function_gets_its_generators_under_any_name(name, default, draw):
    beams = f"[{draw}.permutation(16)[:L] for each in {name}] if {name} else rule(C, L)[0]"
    method = eval(f"lambda C, L, {name}{default}: ({beams}, rule(C, L)[1])")
    expected = eval(f"[{draw}.permutation(16)[:L] for each in generators(5, 4)]")
    assert_array_equal(solve(H, method, L, seed=5).beams, np.sort(expected))


@pytest.mark.parametrize("parameter", ["*, rng", "*, rng=None", "rng", "rng=None"])
def test_a_function_of_one_drop_gets_that_drops_generator(parameter):
    method = eval(f"lambda C, L, {parameter}: (rng.permutation(16)[:L], one(C, L)[1])")
    expected = [rng.permutation(16)[:L] for rng in generators(5, 4, first_drop=2)]
    assert_array_equal(solve(H, method, L, seed=5, first_drop=2).beams, np.sort(expected))


def test_a_seed_that_is_given_reaches_the_function_unless_it_has_one_bound():
    def method(C, L, seed=42):
        got.append(seed)
        return one(C, L)

    got = []
    for settings in ({}, {"seed": 0}, {"seed": 7}):
        solve(H[0], method, L, **settings)
    solve(H[0], functools.partial(method, seed=1), L, seed=7)
    assert got == [42, 0, 7, 1]


@pytest.mark.parametrize("wrap", [lambda function: function, Module])
def test_a_third_parameter_without_a_default_can_be_set_and_swept(wrap):
    method = wrap(lambda C, L, steps: rule(C, L, weakest=steps > 2))
    assert_allclose(solve(H, method, L, steps=3).sum_rate, rates(weakest=True))
    table = lenslib.sweep("steps", [1, 3], method, channels=H, rf_chains=L, workers=1)
    assert_allclose(table["sum_rate"], [*rates(), *rates(weakest=True)])
    with pytest.raises(TypeError, match="missing 1 required positional argument: 'steps'"):
        solve(H, method, L)


def test_the_generators_are_no_option():
    with pytest.raises(InputError, match="unknown so option 'rngs'"):
        solve(H, "so", L, rngs=generators(0, 4))


def test_a_function_that_fails_in_both_forms_is_told_both_causes():
    def angles(C, L, model=None):
        return range(L), np.zeros((3, 2))

    with pytest.raises(InputError, match="On one drop .*unit modulus.*To show its form"):
        lenslib.sweep("rf_chains", [L], angles, channels=H, workers=1)


def test_an_answer_is_copied_before_the_next_call(monkeypatch):
    beams, phases = np.zeros(L, int), np.zeros((1, 3, 2), complex)

    def reuses_beams(C, L):
        beams[:], ones = one(C, L)
        return beams, ones

    def reuses_phases(channels, rf_chains, rngs):
        phases[:] = np.exp(1j * np.angle(channels[:, :, 0]))
        return many(channels, rf_chains)[0], phases

    assert_allclose(solve(H, reuses_beams, L).sum_rate, rates())
    monkeypatch.setattr(lenslib.methods.progress, "_BATCH_DROPS", 1)
    found = solve(H, reuses_phases, L)
    assert_allclose(lenslib.sum_rate(H, found.beams, found.phases), found.sum_rate)


def test_a_design_of_one_drop_keeps_every_field():
    history = History(np.ones(5), np.ones(5), np.ones(5), np.ones((5, 16)))
    found = solve(H, lambda C, L: Design(*one(C, L), False, 7, 2.5, history, 999), L)
    fields = found.converged, found.iterations, found.work, found.upper_bound
    assert np.transpose(fields).tolist() == [[False, 7, 2.5, 999]] * 4
    assert found.history.selection.shape == (4, 5, 16)
    assert not solve(H, lambda C, L, rngs: (*many(C, L), np.zeros(4), 7), L).converged.any()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"converged": 12.5}, "converged, which must be true or false"),
        ({"iterations": [1, 2]}, "iterations must be one number a drop"),
        ({"work": "much"}, "work must be one number a drop"),
        ({"upper_bound": 1.0}, "upper_bound on drop 0 is 1, below its own design's rate"),
    ],
)
@pytest.mark.parametrize("third", ["", ", rngs"])
def test_a_field_that_cannot_be_true_is_refused(fields, cause, third):
    method = eval(f"lambda C, L{third}: Design(*rule(C, L), **{fields})")
    with pytest.raises(InputError, match=cause):
        solve(H, method, L)
