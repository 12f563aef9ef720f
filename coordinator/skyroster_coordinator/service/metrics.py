"""What Prometheus can scrape. docs/manual/operation.md lists these, and dashboards rely on their names."""

from prometheus_client import Counter, Gauge, Histogram

JOBS = Gauge("skyroster_jobs", "Jobs that have not ended.", ["state"])
JOBS_ENDED = Counter("skyroster_jobs_ended", "Jobs that have ended.", ["state"])
JOB_SECONDS = Histogram(
    "skyroster_job_seconds", "Time from a job's creation to its end.", buckets=(1, 3, 10, 30, 100, 300, 1000, 3600)
)
RPCS = Counter("skyroster_rpcs", "Calls answered.", ["method", "code"])
RPC_SECONDS = Histogram("skyroster_rpc_seconds", "Time to answer a call.", ["method"])
WORKERS = Gauge("skyroster_workers", "Warm workers.")
WORKER_CALLS = Counter("skyroster_worker_calls", "Calls that workers have run.", ["node"])
WORKER_RETRIES = Counter("skyroster_worker_retries", "Calls run again because their worker died.")
