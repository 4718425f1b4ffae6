"""Child processes, and ending work cleanly.

Read `budget` first: it runs one search in a child process, within limits on time and memory.
`side_by_side` shares the cores among several such searches. `child` starts and kills a process,
`watchdog` kills one whose parent cannot, and `interrupts` deals with Ctrl-C and other signals.
"""
