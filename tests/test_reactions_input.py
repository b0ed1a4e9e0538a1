"""Reactions and their rates, as people type them."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import command
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gpu_sllvm
from gpu_sllvm.errors import InputError
from gpu_sllvm.options.reactions import MOST_REACTIONS, Reaction, read_reactions
from gpu_sllvm.sweeps.checking import make_sweep, sweep_from
from gpu_sllvm.sweeps.options import read_options

CONTACT = "A B -> A A @ k; A -> B @ 1"
NAMES = st.sampled_from(["k", "K", "mu", "k_1", "δ", "Γ2", "lambda", "inf", "e5", "A", "x"])


def words(letters, shortest, longest):
    return st.lists(st.sampled_from(letters), min_size=shortest, max_size=longest).map("".join)


@st.composite
def reactions(draw):
    left = draw(words("0ABCXY", 1, 3).filter(lambda left: max(map(left.count, "XY")) < 2))
    letters = "0ABC" + "".join(wildcard for wildcard in "XY" if wildcard in left)
    if len(left) == 3:
        right = left[0] + draw(st.sampled_from(letters.replace(left[1], ""))) + left[2]
    else:
        right = draw(words(letters, len(left), len(left)).filter(lambda right: right != left))
    return Reaction(left, right, draw(NAMES | st.floats(1e-12, 1e6) | st.just(0.0)))


def typed(reaction, random):
    """In one of its many spellings."""

    def side(letters):
        sites = [random.choice("0∅" if letter == "0" else letter + letter.lower()) for letter in letters]
        return random.choice(["", " ", ",", ", ", "+", " + ", "\t"]).join(sites)

    arrow = random.choice(["->", "→", "-->", "=>"])
    return random.choice(["", " ", "\u00a0", "\u200b"]).join(
        [side(reaction.left), arrow, side(reaction.right), "@", str(reaction.rate)],
    )


@settings(max_examples=100, suppress_health_check=[HealthCheck.too_slow])
@given(st.lists(reactions(), min_size=1, max_size=4), st.randoms(use_true_random=True))
def test_every_spelling_gives_the_same_reactions(meant, random):
    texts = [typed(one, random) for one in meant]
    in_one_text = random.choice([";", " ; ", "\n", ";\r\n", ", ", "  # a note; A -> B @ 1\n"]).join(texts)
    for given_as in (texts, np.array(texts), in_one_text, f"{in_one_text};", [str(one) for one in meant]):
        assert read_reactions(given_as) == tuple(meant)


def test_a_comma_after_a_name_is_no_decimal_comma():
    assert read_reactions("\ufeffa→0@k,0b→bb@2") == (Reaction("A", "0", "k"), Reaction("0B", "BB", 2))


@settings(max_examples=200, suppress_health_check=[HealthCheck.too_slow])
@given(reactions(), st.integers(0, 30), st.integers(0, 2), words("0ABCXYDx2 ,+->→@;.#kß", 0, 2))
def test_a_slip_of_the_finger_is_refused_or_read_as_what_it_says(reaction, place, deleted, inserted):
    text = str(reaction)
    place %= len(text)
    text = text[:place] + inserted + text[place + deleted :]
    try:
        found = read_options({"reactions": text})["reactions"]
    except InputError as refusal:
        quoted = re.match(r'--reactions "(.*)": \S', str(refusal))
        assert quoted[1] in text if quoted else text.lstrip("; ").startswith("#")
    else:
        (one,) = found
        assert re.sub(r"[ ,+;]", "", text).upper().replace("→", "->").count(f"{one.right}@") == 1
        assert len(one.left) == len(one.right) and read_reactions(str(one)) == found


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("A B -> A @ 1", "unequal length"),
        ("A -> @ 1", "empty site is written 0"),
        ("A D -> A A @ 1", "D is an unknown species"),
        ("\u0410 -> 0 @ 1", "cyrillic capital letter a. is an unknown species"),
        ("A B -> 2A @ 1", "each site by itself"),
        ("A 0 -> A X @ 1", "only the right side has the wildcard X"),
        ("X X -> X 0 @ 1", "twice on the left"),
        ("A 0 B -> A A 0 @ 1", "only the middle one"),
        ("A A A A -> A 0 A A @ 1", "limit is 3"),
        ("A X -> a x @ 1", "changes nothing"),
        ("A -> 0", "rate is missing"),
        ("A -> 0 @", "rate is missing"),
        ("A -> 0 @ mu", "--rate mu=VALUE"),
        ("A -> 0 @ -1", "must be 0, or from"),
        ("A -> 0 @ 2*k", "one number or one name"),
        ("A -> 0 @ 0,5", "one number or one name"),
        ("A 0 @ 1", "needs an arrow"),
        ("A <-> B @ 1", "the way back"),
        ("A -> B @ 1 B -> C @ 1", "put ; between"),
    ],
)
def test_a_mistake_is_quoted_with_its_cause(mistake, cause):
    with pytest.raises(InputError, match=f'^--reactions "{re.escape(mistake)}": .*{cause}'):
        sweep_from(reactions=f"B -> 0 @ 1; {mistake}; C -> 0 @ 1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reactions": CONTACT, "rate": {"k": 1, "q": 2}}, "--rate q is unused"),
        ({"reactions": CONTACT, "rate": {"K": 1}}, "add --rate k=VALUE. No reaction uses K"),
        ({"reactions": CONTACT, "rate": {"k": -1}}, "--rate k must be"),
        ({"reactions": CONTACT, "rate": ["k=1", "k=2"]}, "--rate k is given twice"),
        ({"reactions": CONTACT, "rate": 2}, "--rate needs NAME=VALUE"),
        ({"reactions": CONTACT, "rate": "k=1:200:1", "size": "2:200:1"}, "--rate k and --size span"),
        ({"reactions": CONTACT, "rate": "k=1", "mu": 1}, "set with --rate"),
        ({"reactions": CONTACT, "rate": "k=1", "third": 0.5}, "--third 0.5 sum above 1"),
        ({"reactions": CONTACT, "rate": "k=1", "model": "restricted"}, "not an option of --model restricted"),
        ({"reactions": "A 0 B -> A A B @ 1", "size": 2}, "at least 3"),
        ({"reactions": ["A -> 0 @ 1"] * (MOST_REACTIONS + 1)}, f"the limit is {MOST_REACTIONS}"),
        ({"reactions": " ; "}, "at least one reaction"),
        ({"reactions": {"A -> 0": 1}}, "needs text"),
        ({"model": "reactions"}, "needs --reactions"),
        ({"third": 0.1}, "only of reactions"),
        ({"start": np.full((4, 4), 3)}, "only --reactions have"),
    ],
)
def test_settings_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep_from(**options)


@pytest.mark.parametrize(
    "name",
    [
        "time",
        "size",
        "point",
        "replica",
        "replicas",
        "third",
        "seed",
        "window",
        "steps",
        "survival",
        "third_density_sem",
        "present",
        "x",
        "settings",
        "state",
    ],
)
def test_a_rate_cannot_take_a_name_that_the_file_uses(name, tmp_path):
    with pytest.raises(InputError, match=f'"A -> B @ {name}": the result file already uses the name {name}'):
        gpu_sllvm.sweep(reactions=f"A -> B @ {name}", rate={name: 1}, size=8, snapshots=0, output=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["death", "predation", "quench_from", "channels", "sites"])
def test_a_rate_may_have_a_name_that_only_another_model_or_the_code_uses(name):
    (point,) = sweep_from(reactions=f"A -> B @ {name}", rate={name: 3}).points
    assert [rate.value for rate in point.rates()] == [3]


def stream_key(reactions, **rate):
    return sweep_from(reactions=reactions, rate=rate).points[0].stream_key()


def test_the_random_streams_follow_the_physics_and_not_its_spelling():
    key = stream_key(CONTACT, k=2)
    assert key == stream_key(["ab→aa@2.0", "a→b@μ"], µ="1e0") == stream_key("A+B->A+A@q, A->B@k", q=2, k=1)
    others = [
        stream_key(CONTACT, k=3),
        stream_key("A B -> A A @ 1; A -> B @ 2"),
        stream_key("A B -> A A @ 2; A -> 0 @ 1"),
    ]
    assert len({key, *others}) == 4


def test_a_flag_overrides_only_its_own_entry_of_a_table(tmp_path):
    file = tmp_path / "a.toml"
    file.write_text('reactions = ["A -> B @ mu", "A B -> A A @ k"]\n[rate]\nmu = [1, 2]\nk = "1:3:1"\n')
    sweep = make_sweep(read_options({"rate": ["k=5, 6"]}, file))
    assert [sweep.label(point) for point in sweep.points] == ["k 5, mu 1", "k 6, mu 1", "k 5, mu 2", "k 6, mu 2"]
    assert read_options({"rate": "mu=1,2, k=3"}) == read_options({"rate": {"mu": np.array([1, 2]), "k": 3}})


GREEK = """reactions = '''
A → ∅ @ μ  # it's slow
A + B → A + A @ δ_1
'''
"""


@pytest.mark.parametrize(
    "rates",
    [
        "rate = { μ = 1, δ_1=[2, 3] }",
        "[rate]  # δ's\nμ = 1\n'δ_1' = '2,3'",
        "rate.μ = 1\nrate.δ_1 = [2, 3]",
        'rate = "μ=1, δ_1=2,3"',
    ],
)
@pytest.mark.parametrize("comment", [b"", "# Täuber\n".encode("cp1252")])
def test_a_file_may_name_its_rates_in_greek(rates, comment, tmp_path):
    (tmp_path / "a.toml").write_bytes(comment + (GREEK + rates).encode())
    meant = {"reactions": "A -> 0 @ μ; A B -> A A @ δ_1", "rate": {"μ": 1, "δ_1": [2, 3]}}
    assert read_options({}, tmp_path / "a.toml") == read_options(meant)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ('reactions = "A → 0 @ 1"'.encode("gbk"), "save the file as UTF-8"),
        (b'reactions = "A -> 0 @ k"\n[rate]\nk = 1\nsize = 16', "--rate size is unused.*must stand above .rate."),
    ],
)
def test_a_slip_in_a_file_is_refused_with_its_cure(saved, cause, tmp_path):
    (tmp_path / "a.toml").write_bytes(saved)
    with pytest.raises(InputError, match=cause):
        make_sweep(read_options({}, tmp_path / "a.toml"))


@pytest.mark.parametrize("order", [("rate", "size"), ("size", "rate")])
def test_the_stored_settings_repeat_the_points_in_their_order(order):
    varied = {"rate": {"δ": [1, 2], "first_replica": 7, "a_b": [3, 4]}, "size": [8, 10]}
    rules = "A -> B @ δ; B -> C @ a_b; C -> A @ first_replica; X Y -> Y X @ 0.30000000000000004"
    sweep = sweep_from(reactions=rules, **{name: varied[name] for name in order})
    assert sweep_from(**tomllib.loads(sweep.toml(Path("a.h5")))) == sweep
    assert sweep.label(sweep.points[-1]) == "size 10, a_b 4, δ 2"


def test_prey_that_no_reaction_names_get_a_warning_unless_they_are_asked_for(caplog):
    sweep_from(reactions="A 0 -> A A @ 2; A -> 0 @ 1", prey=0.1)
    assert not caplog.text
    sweep_from(reactions="A 0 -> A A @ 2; A -> 0 @ 1")
    assert "--prey 0 leaves it out" in caplog.text


def test_empty_sites_that_no_reaction_knows_get_a_warning(caplog):
    epidemic = "A B -> A A @ 3; A -> C @ 1; C -> B @ 0.5"
    sweep_from(reactions=epidemic, predators=0.1, prey=0.8)
    sweep_from(reactions=epidemic, start="single-predator")
    sweep_from(reactions="A B -> A A @ 3; A -> 0 @ 1")
    assert not caplog.text
    sweep_from(reactions=epidemic)
    assert "0.4 of the sites start empty" in caplog.text


@pytest.mark.parametrize("typed", [("--k", 2), ("--k=2",)])
def test_a_named_rate_that_is_typed_as_a_flag_gets_the_right_flag(typed):
    refusal = command("sweep", "--reactions", CONTACT, *typed, "--dry-run", code=2).stderr
    assert "--rate k=VALUE" in refusal
