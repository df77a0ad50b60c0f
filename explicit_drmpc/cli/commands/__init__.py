"""One module for each command, named after it, with a function `command`.

`--help` imports them all, so each imports numpy and the rest of the package inside its function.
"""
