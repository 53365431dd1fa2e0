# docker build -t deli .                    the command, on OpenBLAS
# docker build -t deli-dev --target dev .   Go, the headers and the source in /src
#
# Both base images must be of the same Debian release.
ARG GO_IMAGE=golang:1.26-bookworm
ARG RUN_IMAGE=debian:bookworm-slim

FROM ${GO_IMAGE} AS dev
COPY scripts/deps /tmp/deps
RUN /tmp/deps make && rm -rf /tmp/deps /var/lib/apt/lists/*
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

FROM dev AS build
RUN CGO_ENABLED=1 go build -trimpath -ldflags '-s -w' -o /out/deli ./cmd/deli

FROM ${RUN_IMAGE} AS run
RUN apt-get update \
 && apt-get install -y --no-install-recommends libopenblas0-pthread liblapacke \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 1000 --create-home deli \
 && install -d -o deli -g deli /data
COPY --from=build /out/deli /usr/local/bin/deli
USER deli
WORKDIR /data
ENTRYPOINT ["deli"]
CMD ["--help"]
