# A plant to try: PostgreSQL, the daemon, three emulated switches and a drift agent.
#
#   make .env            # three random secrets
#   docker compose up
#
# The console is then at http://127.0.0.1:8021/. See docs/operations.md.
name: cncd

x-cncd: &cncd
  build: {context: ., dockerfile: deploy/Dockerfile, target: cncd}
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # The image's check is for the daemon.
  healthcheck: {disable: true}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: cncd
      POSTGRES_DB: cncd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first creates the database has only a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=cncd]
      interval: 2s
      retries: 30

  switches:
    <<: *cncd
    hostname: switches
    command: [emulate, /etc/cncd/plant.yaml, --config, /etc/cncd/settings.yaml, --data, /var/lib/cncd]
    environment:
      SWITCH_PASSWORD: ${SWITCH_PASSWORD:?run make .env}
    volumes:
      - ./deploy/compose:/etc/cncd:ro,z
      - host-keys:/var/lib/cncd

  cncd:
    <<: *cncd
    # Plain HTTP stays within this project's network and the host's loopback.
    command: [serve, --listen, "0.0.0.0:8021", --allow-plain-http, --config, /etc/cncd/settings.yaml]
    environment:
      CNCD_DATABASE: postgres://cncd@postgres:5432/cncd
      PGPASSWORD: ${POSTGRES_PASSWORD:?run make .env}
      CNCD_ADMIN_TOKEN: ${CNCD_ADMIN_TOKEN:?run make .env}
      SWITCH_PASSWORD: ${SWITCH_PASSWORD:?run make .env}
    volumes:
      - ./deploy/compose:/etc/cncd:ro,z
    ports:
      - 127.0.0.1:${CNCD_PORT:-8021}:8021
    healthcheck:
      test: [CMD, cncd, health, --server, "http://127.0.0.1:8021"]
      interval: 2s
      retries: 30
    # Long enough for a running deployment to end.
    stop_grace_period: 10m
    depends_on:
      postgres: {condition: service_healthy}
      switches: {condition: service_started}

  setup:
    <<: *cncd
    build: {context: ., dockerfile: deploy/Dockerfile, target: shell}
    restart: "no"
    command: [/etc/cncd/setup.sh, /etc/cncd/plant.yaml, /var/lib/cncd/agent-token]
    environment:
      CNCD_SERVER: http://cncd:8021
      CNCD_TOKEN: ${CNCD_ADMIN_TOKEN:?run make .env}
    volumes:
      - ./deploy/compose:/etc/cncd:ro,z
      - agent-token:/var/lib/cncd
    depends_on:
      cncd: {condition: service_healthy}

  agent:
    <<: *cncd
    # Emulated switches carry no frames, so the talker is made up too. A real agent has --interface.
    command: [agent, --domain, press-line, --legacy-system, old-press, --emulate, 80ppm, --period, 1ms]
    environment:
      CNCD_SERVER: http://cncd:8021
      CNCD_TOKEN_FILE: /var/lib/cncd/agent-token
    volumes:
      - agent-token:/var/lib/cncd:ro
    depends_on:
      setup: {condition: service_completed_successfully}

volumes:
  database:
  host-keys:
  agent-token:
