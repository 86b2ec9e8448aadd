# A whole site for trials: OPERATOR_PASSWORD=... docker compose up
# Every port is published on loopback only, because the broker takes anyone.

services:
  brinkwatch:
    build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
    environment:
      OPERATOR_PASSWORD: ${OPERATOR_PASSWORD:?choose a password for the page and Grafana}
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./site.toml:/etc/brinkwatch/site.toml:ro
      - store:/var/lib/brinkwatch
    depends_on: [mosquitto, influxdb]
    restart: always

  mosquitto:
    image: eclipse-mosquitto:2
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    restart: always

  influxdb:
    image: influxdb:1.8
    volumes: ["influxdb:/var/lib/influxdb"]
    restart: always

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${OPERATOR_PASSWORD}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/datasource.yaml:/etc/grafana/provisioning/datasources/brinkwatch.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/brinkwatch.yaml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/brinkwatch.json:ro
    restart: always

volumes: { store: {}, mosquitto: {}, influxdb: {} }
