"""Compiles one of the general engines: python -m tests.support.engines lcg|local|mixture|repair|rules"""

import sys

from mtac_pipeline.language.spec_reader import load_spec
from mtac_pipeline.search.backtracking.settings import DEFAULT, ONE_ADVISOR
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.repair.settings import MIN_CONFLICTS
from mtac_pipeline.synthesis.specialised import prepare_engine

if __name__ == "__main__":
    searches = {
        "lcg": Lcg(),
        "local": LocalSearch(),
        "mixture": ONE_ADVISOR,
        "repair": MIN_CONFLICTS,
        "rules": DEFAULT,
    }
    prepare_engine(load_spec("queens"), searches[sys.argv[1]])
