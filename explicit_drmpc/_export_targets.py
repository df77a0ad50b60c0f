"""What `export --to` takes. The names stand apart from the package `export`, so that `--help` need not import it."""

# Each is a file in export/targets, with a TARGET.
TARGET_NAMES = ("c", "python", "matlab", "arduino", "fmu")
