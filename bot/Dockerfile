# Build from the repository's root: docker build -f bot/Dockerfile -t releasy-bot .
FROM node:22-bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git \
  && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/releasy
COPY package.json package-lock.json .npmrc bunfig.toml ./
RUN npm ci --omit=dev --no-audit --no-fund
COPY app.yml ./
COPY action action
COPY bin bin
COPY bot bot
COPY lib lib
COPY scripts scripts

USER node
ENV HOST=0.0.0.0 PORT=3000 PATH=/opt/releasy/node_modules/.bin:$PATH
VOLUME /home/node
EXPOSE 3000
HEALTHCHECK --start-period=60s CMD ["bun", "-e", "process.exit((await fetch(`http://127.0.0.1:${process.env.PORT}/healthz`)).ok ? 0 : 1)"]
CMD ["bun", "--use-system-ca", "bot/main.ts"]
