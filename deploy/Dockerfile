# One image for the coordinator, the Ray head and the workers. From the checkout:
#     docker build -f deploy/Dockerfile -t skyroster .
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && useradd --create-home --uid 1000 skyroster \
    && install --directory --owner skyroster --mode 700 /data

USER 1000
WORKDIR /home/skyroster
ENV HOME=/home/skyroster RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=""

# A Ray head asks cloud metadata addresses where it runs, unless it finds this file in its home.
RUN echo '{}' > "$HOME/ray_bootstrap_config.yaml"
# Compile the kernels now. They compile again at start-up only on another kind of processor.
RUN python -c "from skyroster_coordinator.solve.steps import warm_up; warm_up()"

EXPOSE 50051
# This refuses to start until it is given TLS and a token: see compose.yaml.
CMD ["skyroster", "serve", "--listen", "0.0.0.0:50051", "--data", "/data"]
