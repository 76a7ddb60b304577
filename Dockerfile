ARG BASE=python:3.11-slim

FROM ${BASE} AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY detectors detectors
COPY plugin plugin
COPY mappings mappings
COPY tools/build_hook.py tools/build_hook.py
RUN python -m venv /opt/logquake \
    && LOGQUAKE_PRECOMPILE=no /opt/logquake/bin/pip install --no-cache-dir --constraint constraints.txt ".[opensearch]"
COPY docker/entrypoint /opt/logquake/entrypoint

FROM ${BASE}
COPY --from=build /opt/logquake /opt/logquake
# Numba files its kernels under the processor's model, and the image must suit every node.
ENV NUMBA_CPU_NAME=generic
ENV NUMBA_CACHE_DIR=/tmp/kernels
ENV PATH=/opt/logquake/bin:$PATH
RUN NUMBA_CACHE_DIR=/opt/logquake/kernels python -m logquake.cli.precompile \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /nonexistent logquake \
    && install --directory --owner logquake --group logquake /data
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["/bin/sh", "/opt/logquake/entrypoint"]
CMD ["--help"]
