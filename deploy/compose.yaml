# One server with its dashboard, for this machine alone: docker compose -f deploy/compose.yaml up --build
name: clqr

services:
  clqr:
    build: ..
    image: clqr
    environment:
      # Only because the port is published on loopback. Give the server TLS and tokens before you widen that.
      CLQR_ALLOW_INSECURE: "true"
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["sessions:/var/lib/clqr"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 20s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      # Anyone on this machine may look, and nobody can log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/clqr.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/clqr.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/clqr.yaml:ro
      - ./grafana/clqr.json:/etc/grafana/dashboards/clqr.json:ro
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  metrics:
  sessions:
