# export POSTGRES_PASSWORD=$(openssl rand -hex 24)
# docker compose run --rm migrate vpp keys create
# docker compose up --detach --scale worker=3

x-vpp: &vpp
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  environment:
    VPP_DATABASE_URL: postgresql://vpp@postgres/vpp
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    # Passed on where they are set.
    FORWARDED_ALLOW_IPS:
    VPP_DATABASE_WAIT_S:
    VPP_DEADLINE_MARGIN_S:
    VPP_DRAIN_S:
    VPP_LOG_LEVEL:
    VPP_MAX_ASSETS:
    VPP_MAX_ATTEMPTS:
    VPP_MAX_BACKTEST_DAYS:
    VPP_MAX_BODY_BYTES:
    VPP_MAX_DEVICES:
    VPP_MAX_QUEUED_JOBS:
    VPP_MAX_SAMPLES:
    VPP_MAX_SCENARIOS:
    VPP_MAX_SESSIONS:
    VPP_MAX_SIZE:
    VPP_MAX_STEPS:
    VPP_METRICS_TOKEN:
    VPP_OVERRUN_GRACE_S:
    VPP_SOLVER_MEMORY_MB:
    VPP_SOLVER_THREADS:
    VPP_WEBHOOK_HOSTS:
    VPP_WEBHOOK_SECRET:
    VPP_WORKER_TIMEOUT_S:

x-lasting: &lasting
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: vpp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=vpp]
      interval: 2s
      retries: 30

  migrate:
    <<: *vpp
    command: [vpp, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: [*vpp, *lasting]
    command: [vpp, serve, --host, 0.0.0.0, --no-worker]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  worker:
    <<: [*vpp, *lasting]
    command: [vpp, worker]
    healthcheck:
      test: [CMD, vpp, worker, --check]
      start_period: 60s

volumes:
  database:
