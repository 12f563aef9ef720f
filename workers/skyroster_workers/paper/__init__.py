"""The kernels of HVNSA-DCF (Li, Gu, Luo and Wu). Sections and equations cited here are that paper's."""
