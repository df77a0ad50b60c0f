"""`example`: list the bundled problems, or print one."""

from typing import Annotated

import typer

from explicit_drmpc._files import data_folder
from explicit_drmpc.cli._console import JsonOption, show, write_utf8
from explicit_drmpc.errors import BadInput


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the bundled problems, or print one.

    Start your own from one with: explicit-drmpc example cart > plant.toml
    """
    import difflib
    import tomllib

    files = sorted((data_folder() / "examples").glob("*.toml"))
    texts = {file.stem: file.read_text(encoding="utf-8") for file in files}
    if name is None:
        titles = {example: text.partition("\n")[0].removeprefix("# ") for example, text in texts.items()}
        width = max(map(len, titles))
        show({"examples": titles}, "\n".join(f"{key:{width}}  {title}" for key, title in titles.items()), as_json)
        return
    wanted = name.lower().removesuffix(".toml").replace("-", "_")
    if wanted not in texts:
        close = "".join(f"Did you mean {other!r}? " for other in difflib.get_close_matches(wanted, texts, n=1))
        raise BadInput(f"There is no example {name!r}. {close}Choose from {', '.join(texts)}.")
    write_utf8()
    document = tomllib.loads(texts[wanted], parse_float=lambda text: text if "inf" in text else float(text))
    show(document, texts[wanted].rstrip("\n"), as_json)
