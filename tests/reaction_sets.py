"""Hypothesis strategies for a user's reactions, as text."""

from hypothesis import strategies as st

STATES, WILDCARDS = "0ABC", "XY"
RATES = st.sampled_from([0.5, 1, 1.5, 2.5, 4])


@st.composite
def reactions(draw, sites=(1, 2, 2, 3), rates=RATES, states=STATES):
    """Any that the notation allows. Drawing the right side freely would make few swaps, so they are added."""
    count = draw(st.sampled_from(sites))
    left = ""
    for _ in range(count):
        left += draw(st.sampled_from(states + "".join(one for one in WILDCARDS if one not in left)))
    letters = states + "".join(one for one in WILDCARDS if one in left)
    if count == 3:
        rights = [left[0] + middle + left[2] for middle in letters]
    elif count == 2:
        rights = [first + second for first in letters for second in letters] + [left[::-1]] * len(letters)
    else:
        rights = list(letters)
    right = draw(st.sampled_from([one for one in rights if one != left]))
    return f"{' '.join(left)} -> {' '.join(right)} @ {draw(rates)}"


def reaction_sets(min_size=1, max_size=6, **kinds):
    """Lists for the option `reactions`. `kinds` goes to `reactions`."""
    return st.lists(reactions(**kinds), min_size=min_size, max_size=max_size)
