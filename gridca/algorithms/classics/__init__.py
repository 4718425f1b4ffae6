"""Textbook algorithms, written with the public interface alone. Copy one to start your own.

Read `luby.py` first, which is the simplest. `random_trial.py` is randomised too, and
`cole_vishkin.py` and `linial.py` are deterministic.
"""
