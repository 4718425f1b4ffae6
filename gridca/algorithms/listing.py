"""The built-in methods. Each is a recipe or a function of a torus, and is imported when it is asked for."""

# Of the entries with one name, a run takes the first that solves its problem and takes its options.
METHODS = (
    ("auto", "gridca.constructions.execution_tables:RECIPE"),
    ("auto", "gridca.methods.by_class:RECIPE"),
    ("auto", "gridca.methods.table:RECIPE"),
    ("table", "gridca.methods.table:RECIPE"),
    ("patchwork", "gridca.patchworks.method:RECIPE"),
    ("construction", "gridca.constructions.execution_tables:RECIPE"),
    ("construction", "gridca.constructions.edge_colouring:RECIPE"),
    ("construction", "gridca.constructions.gap_filling:RECIPE"),
    ("construction", "gridca.constructions.four_colouring:RECIPE"),
    ("construction", "gridca.constructions.reduced:RECIPE"),
    ("global", "gridca.constructions.execution_tables:GLOBAL_RECIPE"),
    ("global", "gridca.algorithms.whole_torus:RECIPE"),
    ("greedy-by-id", "gridca.methods.greedy_by_id:RECIPE"),
    ("cole-vishkin", "gridca.classics.cole_vishkin:cole_vishkin"),
    ("linial", "gridca.classics.linial:linial"),
    ("luby", "gridca.classics.luby:luby"),
    ("random-trial", "gridca.classics.random_trial:random_trial"),
)
NAMES = tuple(dict.fromkeys(name for name, _ in METHODS))
