"""The RPCs of protos/skyroster/v1/coordinator.proto."""

import base64
from collections.abc import AsyncIterator
from contextlib import aclosing

from skyroster import InputError
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import coordinator_pb2_grpc, plan_pb2
from skyroster_coordinator.service.jobs import Jobs
from skyroster_coordinator.service.reading import Reading

_MAX_REQUEST_ID_CHARS = 128
_PAGE_SIZE, _MAX_PAGE_SIZE = 100, 1000


class Servicer(coordinator_pb2_grpc.CoordinatorServiceServicer):
    def __init__(self, jobs: Jobs, reading: Reading) -> None:
        self._jobs = jobs
        self._reading = reading

    async def CreateJob(self, request: api.CreateJobRequest, context: object) -> api.CreateJobResponse:
        if len(request.request_id) > _MAX_REQUEST_ID_CHARS:
            raise InputError(f"request_id: may hold at most {_MAX_REQUEST_ID_CHARS} characters.")
        return api.CreateJobResponse(job=await self._jobs.create(request))

    async def GetJob(self, request: api.GetJobRequest, context: object) -> api.GetJobResponse:
        return api.GetJobResponse(job=await self._jobs.get(_required(request.job_id)))

    async def ListJobs(self, request: api.ListJobsRequest, context: object) -> api.ListJobsResponse:
        if request.page_size < 0:
            raise InputError("page_size: must not be negative.")
        if request.state not in api.JobState.values():
            raise InputError(f"state: {request.state} is not a JobState.")
        size = min(request.page_size or _PAGE_SIZE, _MAX_PAGE_SIZE)
        jobs = await self._jobs.page(_page_start(request.page_token), size + 1, request.state)
        numbers = list(jobs)[:size]
        token = base64.urlsafe_b64encode(numbers[-1].to_bytes(6)).decode() if len(jobs) > size else ""
        return api.ListJobsResponse(jobs=[jobs[number] for number in numbers], next_page_token=token)

    async def WatchJob(self, request: api.WatchJobRequest, context: object) -> AsyncIterator[api.WatchJobResponse]:
        async for job in self._jobs.watch(_required(request.job_id)):
            yield api.WatchJobResponse(job=job)

    async def CancelJob(self, request: api.CancelJobRequest, context: object) -> api.CancelJobResponse:
        return api.CancelJobResponse(job=await self._jobs.cancel(_required(request.job_id)))

    async def DeleteJob(self, request: api.DeleteJobRequest, context: object) -> api.DeleteJobResponse:
        await self._jobs.delete(_required(request.job_id))
        return api.DeleteJobResponse()

    async def GetPlan(self, request: api.GetPlanRequest, context: object) -> api.GetPlanResponse:
        return api.GetPlanResponse(plan=plan_pb2.Plan.FromString(await self._jobs.plan(_required(request.job_id))))

    async def ListOpportunities(
        self, request: api.ListOpportunitiesRequest, context: object
    ) -> AsyncIterator[api.ListOpportunitiesResponse]:
        async with aclosing(self._reading.opportunities(request.SerializeToString())) as responses:
            async for response in responses:
                yield api.ListOpportunitiesResponse.FromString(response)


def _required(job_id: str) -> str:
    if not job_id:
        raise InputError("job_id: is missing; add it.")
    return job_id


def _page_start(token: str) -> int:
    if not token:
        return 2**62
    try:
        if len(number := base64.b64decode(token, b"-_", validate=True)) == 6:
            return int.from_bytes(number)
    except ValueError:
        pass
    raise InputError("page_token: give the next_page_token of the page before.")
