# clqr-server and the clqr command. docs/deployment.md says how to run the image.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY tools/build-packages.txt tools/
RUN apt-get update \
 && grep -v '^#' tools/build-packages.txt | xargs apt-get install -y --no-install-recommends ccache dpkg-dev file
COPY . .
ARG JOBS
RUN cmake --preset release -DCLQR_BUILD_TESTS=OFF \
 && LANG=C.UTF-8 CCACHE_BASEDIR=/src cmake --build --preset release --parallel "${JOBS:-$(nproc)}" \
 && cpack --config build/CPackConfig.cmake -B /packages

FROM ${BASE}
# The package names the libraries that the programs need.
COPY --from=build /packages/clqr_*.deb /tmp/
RUN apt-get update \
 && apt-get install -y --no-install-recommends /tmp/clqr_*.deb ca-certificates \
 && rm -rf /tmp/clqr_*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/clqr --shell /usr/sbin/nologin clqr \
 && install -d -o clqr -g clqr -m 0750 /var/lib/clqr

# The server refuses to start on this address until it is given TLS and authentication, or --allow-insecure.
ENV CLQR_LISTEN=0.0.0.0:50051 \
    CLQR_METRICS_LISTEN=0.0.0.0:9464 \
    CLQR_STORE=/var/lib/clqr/sessions.db \
    CLQR_LOG_FORMAT=json
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
VOLUME /var/lib/clqr
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=6s --start-period=10s CMD ["clqr-server", "--probe"]
ENTRYPOINT ["clqr-server"]
