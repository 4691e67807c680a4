# Any image of Debian 12.
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
# The packages come first, so that a change to the source reuses their layer.
COPY scripts/lib.sh scripts/
RUN bash -ec 'root=/src; source scripts/lib.sh; need_packages "${build_packages[@]}" dpkg-dev file'
COPY . .
ARG ISVB_JOBS
RUN ./dev deb

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="isvb" \
      org.opencontainers.image.description="The isvb inference server and command"
# The package knows which libraries the programs need.
COPY --from=build /src/dist/*.deb /tmp/
RUN groupadd --gid 10001 isvb \
 && useradd --uid 10001 --gid isvb --no-log-init --home-dir /var/lib/isvb \
            --shell /usr/sbin/nologin isvb \
 && install -d -m 700 -o isvb -g isvb /var/lib/isvb \
 && apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends /tmp/*.deb \
 && apt-get clean \
 && rm -rf /tmp/*.deb /var/lib/apt/lists/* /usr/include/isvb /usr/lib/libisvb_*.a \
           /usr/lib/cmake/isvb /usr/share/doc/isvb

USER 10001:10001
# Variables, not flags, so that the health check reads the same settings as the server. The server
# refuses this address until it is given a token file, or told to allow anyone.
ENV ISVB_SERVER_LISTEN=0.0.0.0:50051 \
    ISVB_SERVER_DATA_DIR=/var/lib/isvb/data
VOLUME /var/lib/isvb
EXPOSE 50051
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["isvb-server", "health"]
ENTRYPOINT ["isvb-server"]
