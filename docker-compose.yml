# Neo4j in Docker, in place of the managed server. See docs/guides/server.md.
#
#   export NEO4J_PASSWORD=...    # 8 characters or more, with no slash
#   docker compose up --detach --wait
#   export NEO4J_URI=bolt://127.0.0.1:7687

services:
  neo4j:
    image: neo4j:5.26
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to a password of 8 characters or more}"
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD", "wget", "--quiet", "--output-document=/dev/null", "http://127.0.0.1:7474"]
      interval: 3s
      timeout: 5s
      retries: 40
    stop_grace_period: 2m

  # Keeps the weights current, once the database is prepared. See docs/guides/refresh.md.
  #
  #   docker compose --profile refresh up --detach
  refresh:
    profiles: [refresh]
    image: python:3.12-slim
    command: ["sh", "-c", "command -v hetfs > /dev/null || pip install --quiet /source && exec hetfs refresh --watch"]
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_PASSWORD: "${NEO4J_PASSWORD}"
    volumes:
      - .:/source:ro
    depends_on:
      neo4j:
        condition: service_healthy
    init: true
    restart: unless-stopped

volumes:
  data:
