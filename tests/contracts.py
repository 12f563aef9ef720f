"""A contract of our own for import-linter."""

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    """A module with an underscored name, or inside one, is only for its own top-level package."""

    def check(self, graph, verbose):
        ours = set(self.session_options["root_packages"])
        private = [name for name in graph.modules if name.split(".")[0] in ours and "._" in name]
        broken = [
            f"{importer} -> {name}"
            for name in private
            for importer in graph.find_modules_that_directly_import(name)
            if importer.split(".")[0] != name.split(".")[0]
        ]
        return ContractCheck(kept=not broken, metadata={"broken": sorted(broken)})

    def render_broken_contract(self, check):
        for line in check.metadata["broken"]:
            output.print_error(line)
