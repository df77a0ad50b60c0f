"""A controller as a discrete-time system of python-control."""

from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.simulation._subject import Source, subject_of


def control_system(source: Source, *, inside: bool = False, estimate: bool = False, **names: Any) -> Any:
    """A `control.NonlinearIOSystem` from the sample, the reference and the measured disturbance to the plant's input.

    Its state is what the controller remembers, measured from rest in the operating point, so python-control's default
    of zero starts it there. Signals are absolute and carry the problem's labels, so `control.interconnect` joins them
    by name; `inputs=`, `outputs=` and `name=` rename them.

    It never raises OutsideDomain, because python-control also calls it on trial values while it resolves a loop. With
    `inside`, one more output is 1 inside the feasible set and 0 outside. With `estimate`, the estimated state follows.
    """
    try:
        import control
    except ImportError:
        raise BadInput("This needs python-control. Install it with `pip install control`.") from None

    subject = subject_of(source)
    model, problem, loop, core = subject.model, subject.model.problem, subject.loop, subject.core
    s, rest = len(model.A), loop.begin(np.zeros(len(problem.A)))
    estimates = [f"estimate of {label}" for label in problem.states]
    if model.estimation is None:  # then the memory is the last argument, and only its previous input is ever read
        kept, states = model.entries("previous input"), [*model.labels[model.entries("previous input")]]
    else:
        kept = slice(len(rest))
        states = [
            *(f"expected {x}" for x in problem.states),
            *(f"memory {i}" for i in range(len(estimates), len(rest))),
        ]
    remembered, plan_size = len(states), core.start(np.zeros((1, len(model.labels)))).shape[1]
    states += [*(f"plan {i}" for i in range(plan_size)), *["started"] * core.has_memory]

    def advance(_time: float, state: Floats, signals: Floats, _parameters: object) -> tuple[Floats, Floats]:
        """The outputs and the next state."""
        state, memory = np.ravel(state)[: len(states)], rest.copy()
        memory[kept] += state[:remembered]
        values, theta, missing = loop.observe(memory, signals - np.append(loop.sample_origin, model.origin[s:]))
        plan = state[None, remembered:-1] if core.has_memory and state[-1] else core.start(theta[None])
        (u,), covered, (plan,) = core.step(theta[None], plan)
        shown = [model.input_origin + u, *[covered & ~missing] * inside]
        shown += [problem.origin.state + loop.estimate(values)] * estimate
        following = [(loop.remember(values, u) - rest)[kept], plan, np.ones(int(core.has_memory))]
        return np.concatenate(shown), np.concatenate(following)

    labels = {
        "inputs": [*loop.sample_labels, *model.labels[s:]],
        "outputs": [*problem.inputs, *["inside"] * inside, *estimates * estimate],
        "states": states,
    }
    # python-control keeps the dot for `system.signal`.
    signals = {key: [label.replace(".", "_") for label in listed] for key, listed in labels.items() if listed}
    update = (lambda *call: advance(*call)[1]) if states else None
    return control.nlsys(update, lambda *call: advance(*call)[0], dt=problem.dt or True, **(signals | names))
