"""Proofs about a finished table, and its comparison with the implicit solver. See docs/certificate.md."""

from explicit_drmpc.verify._certify import certify
from explicit_drmpc.verify._findings import Certificate as Certificate, Check as Check, Counterexample as Counterexample
from explicit_drmpc.verify._verification import Verification as Verification, verify_law

__all__ = ["certify", "verify_law"]
