"""One function file for each routine."""

from explicit_drmpc.export._subject import Subject
from explicit_drmpc.export.languages import Matlab
from explicit_drmpc.export.targets._target import Target


def files(subject: Subject) -> dict[str, str]:
    code = subject.written_in(Matlab)
    return {
        f"{subject.name}_{routine}.m": subject.fill("matlab/function.m.j2", code=code, routine=routine)
        for routine in code.routines
        if routine != "decide"  # a local function of those that call it
    }


TARGET = Target(files)
