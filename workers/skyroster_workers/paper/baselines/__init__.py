"""The kernels of IALNS-TSF and EHE-DCF. Both are reconstructions: docs/paper/paper.md says from what."""
