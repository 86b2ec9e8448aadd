# From the checkout's root: docker build -f deploy/docker/Dockerfile -t brinkwatch .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /source/
COPY daemon /source/daemon
COPY estimators /source/estimators
COPY sensors /source/sensors
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[notify,sparkplug,xlsx]" \
    && useradd --system brinkwatch \
    && install -d -o brinkwatch /var/lib/brinkwatch /var/cache/brinkwatch

USER brinkwatch
# The cache fits this processor; on another, the kernels compile again at the first start.
ENV NUMBA_CACHE_DIR=/var/cache/brinkwatch
RUN python -m daemon.service.kernels

VOLUME /var/lib/brinkwatch
ENTRYPOINT ["brinkwatch"]
CMD ["run", "/etc/brinkwatch/site.toml"]
