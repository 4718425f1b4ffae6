"""Child processes, and ending work cleanly.

Read `budget.py` first: it runs one search in a child process, within limits on time and memory.
`side_by_side.py` shares the cores among several such searches. `child.py` starts and kills a
process, `watchdog.py` kills one whose parent cannot, and `interrupts.py` deals with Ctrl-C and
other signals.
"""
