# The server and Prometheus on one machine. docs/deployment.md has the commands.
name: isvb

services:
  server:
    build:
      context: ..
    image: isvb:0.1.0
    restart: unless-stopped
    environment:
      ISVB_SERVER_METRICS_LISTEN: 0.0.0.0:9464
      ISVB_SERVER_TOKEN_FILE: /var/lib/isvb/tokens
    ports:
      # Set up TLS before opening this to other machines.
      - 127.0.0.1:50051:50051
    volumes:
      - state:/var/lib/isvb
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than the server's --drain-timeout.
    stop_grace_period: 35s
    # The server sizes its memory budgets from this.
    mem_limit: 8g

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus

volumes:
  state:
  metrics:
