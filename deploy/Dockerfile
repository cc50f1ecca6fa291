# From the checkout's root: docker build -f deploy/Dockerfile -t cncd .

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -trimpath -o /image/usr/bin/cncd \
    -ldflags "-s -w -X cncd/internal/cli.releaseVersion=$VERSION" ./cmd/cncd
RUN install -D -m 0644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
    && echo 'cncd:x:65532:65532::/var/lib/cncd:/sbin/nologin' >/image/etc/passwd \
    && echo 'cncd:x:65532:' >/image/etc/group \
    && install -d -m 1777 /image/tmp \
    && install -d -m 0700 -o 65532 -g 65532 /image/var/lib/cncd

# cncd with a shell, for scripts such as the one that sets up docker-compose.yml's plant.
FROM busybox:1.37 AS shell
COPY --from=build /image/ /
USER 65532:65532
ENV HOME=/var/lib/cncd
ENTRYPOINT ["sh"]

FROM scratch AS cncd
COPY --from=build /image/ /
USER 65532:65532
ENV HOME=/var/lib/cncd XDG_STATE_HOME=/var/lib PATH=/usr/bin
VOLUME /var/lib/cncd
EXPOSE 8021
HEALTHCHECK --interval=10s --timeout=6s --start-period=30s CMD ["cncd", "health"]
ENTRYPOINT ["cncd"]
# This starts only with CNCD_TLS_CERT and CNCD_TLS_KEY, or CNCD_ALLOW_PLAIN_HTTP=true.
CMD ["serve", "--listen", "0.0.0.0:8021"]
