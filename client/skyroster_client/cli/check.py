"""`skyroster check`."""

import argparse
import json

from skyroster import Plan, Scenario, Verdict, check
from skyroster_client.cli.common import Commands, add_scenario_and_plan, warn
from skyroster_client.wording import amount, counted

_MOST_SHOWN = 50


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "check",
        help="check any plan from first principles",
        description="Recompute a plan's looks, slews, contacts, data and charge from the orbits. Exits 1 if invalid.",
    )
    add_scenario_and_plan(parser)
    parser.add_argument("--json", action="store_true", help="print `valid`, `value` and all `violations` as JSON")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    scenario, plan = Scenario.load(arguments.scenario), Plan.load(arguments.plan)
    verdict = check(scenario, plan)
    if not verdict and plan.provenance and plan.provenance.scenario_digest not in ("", scenario.digest()):
        warn([f"{arguments.plan} was made for another scenario than {arguments.scenario}, or before it was changed."])
    if arguments.json:
        print(json.dumps({"valid": verdict.valid, "value": verdict.value, "violations": verdict.violations}, indent=1))
    elif verdict:
        done = counted(len(scenario.requests) - len(plan.unplanned), "request")
        print(f"The plan is valid. It fulfils {done} of {len(scenario.requests):,} and earns {amount(verdict.value)}.")
    else:
        _print_violations(verdict)
    return 0 if verdict else 1


def _print_violations(verdict: Verdict) -> None:
    print(f"The plan is invalid, with {counted(len(verdict.violations), 'violation')}:")
    for violation in verdict.violations[:_MOST_SHOWN]:
        print(f"  {violation}")
    if len(verdict.violations) > _MOST_SHOWN:
        print(f"  ... and {len(verdict.violations) - _MOST_SHOWN:,} more, which --json lists.")
