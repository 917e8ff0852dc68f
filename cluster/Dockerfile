# One image for the head, the workers and the driver, which need the same Python and Ray.
# Build from the repository's root:  docker build -f cluster/Dockerfile -t distperiod .
FROM python:3.11-slim

# KubeRay's health checks call wget, and Ray's autoscaler sets up workers with ssh and rsync.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openssh-client rsync wget \
    && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir uv

ENV UV_PROJECT_ENVIRONMENT=/opt/distperiod \
    PATH=/opt/distperiod/bin:$PATH \
    RAY_USAGE_STATS_ENABLED=0

WORKDIR /usr/src/distperiod
COPY pyproject.toml uv.lock README.md LICENSE ./
RUN uv sync --frozen --no-dev --no-cache --no-install-project
COPY distperiod distperiod
# A head on AWS starts workers with boto3. Login shells, as KubeRay starts them, reset PATH.
RUN uv sync --frozen --no-dev --no-cache --no-editable \
    && uv pip install --no-cache --python /opt/distperiod/bin/python \
        "boto3==$(python -c 'import botocore; print(botocore.__version__)')" \
    && echo 'export PATH=/opt/distperiod/bin:$PATH' > /etc/profile.d/distperiod.sh \
    && useradd --create-home --uid 1000 ray

USER ray
WORKDIR /home/ray
# Compiled kernels serve only the model of processor that made them, so build on the workers' kind.
COPY cluster/precompile.py /usr/src/distperiod/
RUN python /usr/src/distperiod/precompile.py
CMD ["distperiod", "--help"]
