# Untested: this file has not been built yet.
#   docker build -f deploy/Dockerfile -t partywall .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin partywall && mkdir /data

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /source/target/release/partywall /usr/bin/partywall
COPY --from=build --chown=nonroot:nonroot /data /data
ENV PARTYWALL_LISTEN=0.0.0.0:8080 PARTYWALL_DATA_DIR=/data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/usr/bin/partywall"]
CMD ["serve"]
