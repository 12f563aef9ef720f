"""The search of `hvnsa-plus` inside one block: annealing by ruin and recreate, and solving whole passes."""
