"""The certificate of a shielded law. It reads the model and the guard, and nothing of the proposal."""

from explicit_drmpc.law import Law
from explicit_drmpc.verify._findings import Certificate
from explicit_drmpc.verify._loop import check_loop
from explicit_drmpc.verify.shielded._as_run import AsRun
from explicit_drmpc.verify.shielded._demands import Demands
from explicit_drmpc.verify.shielded._governor import check_shifted_plan
from explicit_drmpc.verify.shielded._shield import ShieldProof
from lookup.shielding import Shield


def certify_shielded(law: Law) -> Certificate:
    """Prove the table as `lookup` runs it, and that a shield's rows are those of its invariant set."""
    return prove_guard(law, AsRun.by_lookup(law), tight=True)


def prove_guard(law: Law, run: AsRun, *, tight: bool = False) -> Certificate:
    """Prove, with no tolerance, that from an argument that is inside every later one is, and no limit is broken."""
    demands = Demands(law.model, run)
    if isinstance(run.guard, Shield):
        proof = ShieldProof(demands, run.guard)
        checks = [*proof.safety(), *([proof.tightness()] if tight else [])]
    else:
        checks = [check_shifted_plan(demands, run.guard)]
    return Certificate.of(law.model, [*demands.common_checks(), *checks, *check_loop(law)])
