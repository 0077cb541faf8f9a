# Temporal and its UI alone:    docker compose -f temporal-compose.yml up -d temporal-ui
# With the worker (needs .env): docker compose -f temporal-compose.yml up -d
# With Prometheus and Grafana:  docker compose -f temporal-compose.yml --profile monitoring up -d
#
# Nothing here asks for a login, so every port is published on loopback only.

services:
  postgres:
    image: postgres:16.10-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-temporal}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: during its first start, PostgreSQL answers on its socket and then restarts.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal]
      interval: 2s
      retries: 60

  temporal:
    image: temporalio/auto-setup:1.29.7
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:-temporal}
      # Histories stay readable for twice the week that a claim can be disputed.
      DEFAULT_NAMESPACE_RETENTION: 336h
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      test: [CMD, temporal, operator, namespace, describe, --namespace, default, --address, "temporal:7233"]
      interval: 5s
      retries: 60

  temporal-ui:
    image: temporalio/ui:2.51.0
    restart: unless-stopped
    depends_on:
      temporal:
        condition: service_healthy
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      # The UI is reached over plain HTTP.
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
    ports:
      - 127.0.0.1:8233:8080

  worker:
    build: .
    restart: unless-stopped
    init: true
    stop_grace_period: 30s
    depends_on:
      temporal:
        condition: service_healthy
    # Mounted as a file: the key stays out of `docker inspect`, and the other services start without it.
    command: [--env-file, /run/secrets/settings]
    secrets: [settings]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_UI_URL: http://127.0.0.1:8233
      VALIDATOR_METRICS_PORT: "7300"
    extra_hosts:
      - host.docker.internal:host-gateway
    volumes:
      - worker:/data
    ports:
      - 127.0.0.1:7300:7300

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    restart: unless-stopped
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090

  grafana:
    image: grafana/grafana:12.1.1
    profiles: [monitoring]
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/validator.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000

secrets:
  settings:
    file: ${SETTINGS_FILE:-./.env}

volumes:
  postgres:
  worker:
  prometheus:
  grafana:
