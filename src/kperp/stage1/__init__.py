"""Stage I: the kernel S(qT; x1, x2, Q), learnt from the cross-sections."""
