"""Proofs about a finished table, and its comparison with the implicit solver. See docs/certificate.md."""

from explicit_drmpc.verify._certify import certify
from explicit_drmpc.verify._findings import Certificate, Check, Counterexample
from explicit_drmpc.verify._verification import Verification, verify_law

__all__ = ["Certificate", "Check", "Counterexample", "Verification", "certify", "verify_law"]
