"""Temporary: the old names of what is in `waiting.py`."""

from gridca.theory import waiting

SOON = waiting.TABLE_WAIT_SECONDS
for_verdict = waiting.wait_briefly
for_table = waiting.wait_whole_budget
