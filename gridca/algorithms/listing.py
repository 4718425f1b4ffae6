"""The built-in methods. Each is a recipe or a function of a torus, and is imported when it is asked for."""

# Of the entries with one name, a run takes the first that solves its problem and takes its options.
METHODS = (
    ("auto", "gridca.algorithms.paper.execution_tables:RECIPE"),
    ("auto", "gridca.algorithms.by_class:RECIPE"),
    ("auto", "gridca.algorithms.tables.normal_form:RECIPE"),
    ("table", "gridca.algorithms.tables.normal_form:RECIPE"),
    ("patchwork", "gridca.algorithms.patchworks.cut_and_fill:RECIPE"),
    ("construction", "gridca.algorithms.paper.execution_tables:RECIPE"),
    ("construction", "gridca.algorithms.paper.edge_colouring:RECIPE"),
    ("construction", "gridca.algorithms.paper.gap_filling:RECIPE"),
    ("construction", "gridca.algorithms.paper.four_colouring:RECIPE"),
    ("construction", "gridca.algorithms.paper.reduced:RECIPE"),
    ("global", "gridca.algorithms.paper.execution_tables:GLOBAL_RECIPE"),
    ("global", "gridca.algorithms.whole_torus:RECIPE"),
    ("greedy-by-id", "gridca.algorithms.anchors.greedy_by_id:RECIPE"),
    ("cole-vishkin", "gridca.algorithms.classics.cole_vishkin:cole_vishkin"),
    ("linial", "gridca.algorithms.classics.linial:linial"),
    ("luby", "gridca.algorithms.classics.luby:luby"),
    ("random-trial", "gridca.algorithms.classics.random_trial:random_trial"),
)
NAMES = tuple(dict.fromkeys(name for name, _ in METHODS))
