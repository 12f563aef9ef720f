"""The service, through its own client and as a generated client sees it."""

import threading
import uuid

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import builders
import skyroster_coordinator
from serving import ENDLESS, crowd, under_way, wait_until
from skyroster import InputError, SkyrosterError, check
from skyroster.model.options import Options
from skyroster.model.wire import to_message
from skyroster.network import SERVICE
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run


def creation(**fields):
    request = api.CreateJobRequest(**fields)
    to_message(crowd(), request.scenario)
    return request


def refusal(method, request):
    with pytest.raises(grpc.RpcError) as caught:
        method(request)
    return caught.value.code().name, caught.value.details()


@pytest.mark.parametrize("algorithm", ["hvnsa-plus", "hvnsa-dcf"])
def test_threads_ray_and_grpc_give_the_same_plan(algorithm, client, ray_workers):
    options = {"algorithm": algorithm, "iterations": 6, "seed": 5}
    plans = [
        skyroster_coordinator.solve(crowd(), **options, workers=1),
        skyroster_coordinator.solve(crowd(), **options, workers=2),
        run(crowd(), Options(**options), ray_workers, Control()),
        client.plan(crowd(), **options),
    ]
    assert plans[0].observations
    assert all(plan.observations == plans[0].observations for plan in plans)
    assert check(crowd(), plans[-1])
    assert plans[-1].provenance == plans[0].provenance


def test_an_empty_scenario_gets_an_empty_plan(client):
    assert client.plan(builders.scenario(), iterations=1).observations == ()


def test_a_replan_keeps_its_history(client):
    old = client.plan(crowd(), iterations=2)
    now = sorted(look.start for look in old.observations)[len(old.observations) // 2]
    new = client.plan(crowd(), iterations=2, seed=1, previous=old, now=now)
    assert new.frozen_before == now
    assert {look for look in new.observations if look.start < now} == {o for o in old.observations if o.start < now}


def test_a_bound_is_proved_through_the_server(client):
    assert client.plan(crowd(), iterations=2).value <= client.bound(crowd(), time_limit_s=0.5) < 10**4
    job = next(client.jobs())
    assert job.kind == "bound"
    with pytest.raises(SkyrosterError, match="makes no plan"):
        client.best_plan(job.id)


def test_opportunities_are_those_found_in_process(client):
    assert client.opportunities(crowd()) == skyroster_coordinator.opportunities(crowd())
    assert [each.request_id for each in client.opportunities(crowd(), ["R2"])] == ["R2"]
    with pytest.raises(InputError, match="nowhere"):
        client.opportunities(crowd(), ["nowhere"])


def test_a_watch_follows_a_job_to_its_end(client):
    job = client.submit(crowd(), **ENDLESS, time_limit_s=1)
    seen = list(client.watch(job.id))
    values = [each.progress.value for each in seen if each.progress]
    assert (seen[-1].state, seen[-1].attempts, seen[-1].name) == ("succeeded", 1, crowd().name)
    assert len(values) > 1
    assert values == pytest.approx(sorted(values), rel=1e-12)  # Equal plans may sum in another order.
    assert values[-1] == client.best_plan(job.id).value
    assert list(client.watch(job.id)) == [seen[-1]]


def test_a_running_job_gives_its_best_plan_and_keeps_it_when_cancelled(client):
    job = client.submit(crowd(), **ENDLESS)
    under_way(client, job.id)
    so_far = client.best_plan(job.id)
    with pytest.raises(SkyrosterError, match="Cancel it first"):
        client.delete(job.id)
    assert client.cancel(job.id).state == client.cancel(job.id).state == "cancelled"
    kept = client.result(job.id)
    assert check(crowd(), so_far)
    assert check(crowd(), kept)
    assert kept.value + 1e-9 >= so_far.value > 0


def test_setting_stop_returns_the_best_plan_so_far(client):
    stop = threading.Event()
    plan = client.plan(crowd(), **ENDLESS, on_progress=lambda _: stop.set(), stop=stop)
    assert plan.statistics.stopped_by == "interrupt"
    assert check(crowd(), plan)


def test_a_short_job_does_not_wait_for_a_long_one(client):
    long = client.submit(crowd(), **ENDLESS)
    under_way(client, long.id)
    client.plan(crowd(), iterations=2)
    assert client.job(long.id).state == "running"
    client.cancel(long.id)


def test_an_urgent_job_takes_the_place_of_the_lowest_which_then_resumes_before_newer_ones(client):
    def submit(priority):
        return client.submit(crowd(), algorithm="hvnsa-dcf", **ENDLESS, priority=priority).id

    ids = [submit(0), submit(-1)]
    under_way(client, ids[1], 5)
    ids += [submit(0), submit(0)]
    later, urgent = submit(-1), submit(1)
    assert under_way(client, urgent).priority == 1
    wait_until(lambda: client.job(ids[1]).state == "queued")
    assert check(crowd(), client.best_plan(ids[1]))
    reached = client.job(ids[1]).progress

    client.cancel(urgent)
    resumed = next(job for job in client.watch(ids[1]) if job.progress != reached)
    assert resumed.crashes == 0
    assert resumed.progress.iteration > reached.iteration
    assert [client.cancel(job_id).attempts for job_id in [later, *ids]] == [0, 1, 2, 1, 1]


def test_a_repeated_request_id_returns_the_first_job_even_in_a_race(client, stub):
    request = creation(request_id=str(uuid.uuid4()), options={"iterations": 1})
    (job_id,) = {call.result().job.id for call in [stub.CreateJob.future(request) for _ in range(8)]}
    client.result(job_id)
    assert client.submit(builders.scenario(), request_id=request.request_id).id == job_id


def test_a_deleted_job_is_gone(client, stub):
    job = client.submit(crowd(), iterations=1)
    client.result(job.id)
    client.delete(job.id)
    assert refusal(stub.GetPlan, api.GetPlanRequest(job_id=job.id))[0] == "NOT_FOUND"
    for method in (client.job, client.delete, client.cancel, client.result):
        with pytest.raises(InputError, match="there is no job"):
            method(job.id)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda request: request.ClearField("scenario"), "scenario: is missing"),
        (lambda request: setattr(request.scenario.requests[2], "lat_deg", 91), "requests[2].lat_deg"),
        (lambda request: setattr(request.scenario.horizon.end, "seconds", 2 * 10**9), "horizon"),
        (lambda request: setattr(request.options, "algorithm", "magic"), "algorithm"),
        (lambda request: setattr(request.options, "time_limit_s", 1e9), "time_limit_s"),
        (lambda request: setattr(request.bound, "time_limit_s", -1), "time_limit_s"),
        (lambda request: request.options.settings.update({"no_such_setting": 1}), "no_such_setting"),
        (lambda request: request.options.now.GetCurrentTime(), "previous"),
        (lambda request: setattr(request, "request_id", "x" * 129), "request_id"),
        (lambda request: request.scenario.requests[0].MergeFromString(b"\xf8\x07\x01"), "does not know"),
        (lambda request: request.options.settings.update({"長" * 5000: 1}), "setting"),
    ],
)
def test_bad_input_is_an_invalid_argument_that_names_its_field(stub, spoil, words):
    request = creation()
    spoil(request)
    code, details = refusal(stub.CreateJob, request)
    assert code == "INVALID_ARGUMENT"
    assert words in details


@pytest.mark.parametrize(("field", "value"), [("page_size", -1), ("page_token", "nonsense!"), ("state", 77)])
def test_a_bad_listing_is_refused(stub, field, value):
    code, details = refusal(stub.ListJobs, api.ListJobsRequest(**{field: value}))
    assert (code, details.partition(":")[0]) == ("INVALID_ARGUMENT", field)


def test_reflection_describes_the_service(server):
    with grpc.insecure_channel(server.address) as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        assert {SERVICE, "grpc.health.v1.Health"} <= set(database.get_services())
        assert database.FindFileContainingSymbol(SERVICE).name == "skyroster/v1/coordinator.proto"


def test_a_job_shows_in_the_log_and_the_metrics(server, client):
    before = server.metric("skyroster_jobs_ended_total", state="succeeded")
    job = client.submit(crowd(), iterations=1)
    client.result(job.id)
    assert [e["message"] for e in server.log() if e.get("job_id") == job.id] == ["queued", "started", "succeeded"]
    assert server.metric("skyroster_jobs_ended_total", state="succeeded") == before + 1
    assert server.metric("skyroster_workers") == 2
    assert server.metric("skyroster_rpcs_total", method="CreateJob", code="OK") > 0
