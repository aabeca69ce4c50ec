"""Clauses by which a value needs a support, for tables and automata."""

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.csp import terms
from mtac_pipeline.support.arrays import Ints, join, tally
from mtac_pipeline.support.index import KeyIndex


def add_supports(
    encoder: Encoder, variables: Ints, condition: Ints, row: Ints, values: Ints, supports: Ints
) -> None:
    """If a row's condition holds, its variable has one of the row's values, and a support of that value holds.

    The last three arrays have an entry for each support.
    """
    unless, is_narrow = terms.negate(condition), encoder.is_narrow(variables)
    narrow = is_narrow.nonzero()[0]
    item, value = encoder.values(variables[narrow])
    # Each value of a narrow variable gets a clause, which rules it out if it has no support.
    owner, value = join([row, narrow[item]]), join([values, value])
    heads, number = KeyIndex([owner, value], len(owner)).distinct()
    owner, number = owner[heads], number[: len(row)]
    takes = encoder.equal(variables[owner], value[heads])
    is_needed = tally(number[supports == terms.TRUE], len(heads)) == 0
    kept, clause = is_needed[number], is_needed.cumsum() - 1
    encoder.add_clauses(
        join([clause[is_needed], clause[is_needed], clause[number[kept]]]),
        join([unless[owner[is_needed]], terms.negate(takes[is_needed]), supports[kept]]),
        int(is_needed.sum()),
    )
    # One of the supported values is taken. For a narrow variable with no condition, that follows.
    is_stated = ~is_narrow | (condition != terms.TRUE)
    clause, listed = is_stated.cumsum() - 1, is_stated[owner] & (tally(number, len(heads)) > 0)
    encoder.add_clauses(
        join([clause[is_stated], clause[owner[listed]]]),
        join([unless[is_stated], takes[listed]]),
        int(is_stated.sum()),
    )
