"""HVNSA-DCF and the algorithms that its paper compares it with. docs/paper/paper.md says how we read the paper."""
