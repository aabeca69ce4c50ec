"""Every generator. Its field `generator` holds the name that a file in conf/distribution gives it."""

from mtac_pipeline.generators import (
    basic,
    binary,
    projects,
    rostering,
    routing,
    scheduling,
    subset,
    telescope,
    timetabling,
)

GENERATORS = (
    basic.PlantedMatching,
    basic.TightMatching,
    basic.RandomColoring,
    basic.LatinSquare,
    binary.ModelB,
    binary.Composed,
    binary.Geometric,
    basic.Size,
    telescope.Telescope,
    scheduling.Transport,
    scheduling.JobShop,
    scheduling.BinPacking,
    projects.Project,
    projects.FlexibleJobShop,
    projects.FlowShop,
    rostering.Rostering,
    routing.Routing,
    subset.SubsetClass,
    timetabling.Timetable,
)
