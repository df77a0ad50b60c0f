"""The things that `export --to` writes. Each is one file here, with its templates in `templates`."""

from importlib import import_module

from explicit_drmpc._export_targets import TARGET_NAMES
from explicit_drmpc.export.targets._target import Target

TARGETS: dict[str, Target] = {
    name: import_module(f"{__name__}.{name.replace('-', '_')}").TARGET for name in TARGET_NAMES
}
