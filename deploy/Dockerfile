# NOT BUILT by this project's tests, which run where there is no container engine.
#
#   docker build -f deploy/Dockerfile -t longsig .
#   docker run -p 8443:8443 -v /etc/longsig:/etc/longsig:ro -v longsig:/var/lib/longsig --stop-timeout 330 longsig
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -tags static -trimpath -o /out/longsig ./cmd/longsig
RUN mkdir /out/state

# This base has the web's root certificates, time zones and /tmp, and no shell.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/longsig /usr/local/bin/longsig
COPY --from=build --chown=nonroot:nonroot /out/state /var/lib/longsig
VOLUME /var/lib/longsig
EXPOSE 8443
ENV LONGSIG_CONFIG=/etc/longsig/longsig.toml
ENTRYPOINT ["/usr/local/bin/longsig"]
CMD ["serve"]
