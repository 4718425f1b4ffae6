"""The paper's hand-made algorithms, as rules on the engine."""
