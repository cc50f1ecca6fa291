-- Documents are JSON text, with times in nanoseconds. Columns that end in _at
-- count microseconds since 1970.

-- +goose Up

-- A deleted domain keeps its row, with no network, so that a new domain of the
-- same name repeats none of its revisions or ids. Failures are the links and
-- switches that are down, and change with the revision.
CREATE TABLE domains (
    name            TEXT PRIMARY KEY,
    revision        BIGINT NOT NULL,
    network         TEXT,
    admitted        BIGINT NOT NULL DEFAULT 0,
    refused         BIGINT NOT NULL DEFAULT 0,
    last_plan       BIGINT NOT NULL DEFAULT 0,
    last_deployment BIGINT NOT NULL DEFAULT 0,
    uni             TEXT NOT NULL DEFAULT '{}',
    awaited         BOOLEAN NOT NULL DEFAULT FALSE,
    failures        TEXT NOT NULL DEFAULT 'null'
);

-- The replica that last took each domain and has not given it up. This is no part of a backup.
CREATE TABLE owners (
    domain  TEXT PRIMARY KEY,
    replica TEXT NOT NULL
);

-- The revision is the domain's when the row was last written.
CREATE TABLE streams (
    domain   TEXT NOT NULL REFERENCES domains (name),
    name     TEXT NOT NULL,
    revision BIGINT NOT NULL,
    position BIGINT NOT NULL,
    request  TEXT NOT NULL,
    answer   TEXT NOT NULL,
    PRIMARY KEY (domain, name)
);

-- Streams as CUCs wrote them, and what CUCs are told.
CREATE TABLE requests (
    domain  TEXT NOT NULL REFERENCES domains (name),
    cuc     TEXT NOT NULL,
    id      TEXT NOT NULL,
    request TEXT NOT NULL,
    PRIMARY KEY (domain, cuc, id)
);

CREATE TABLE notices (
    domain     TEXT NOT NULL REFERENCES domains (name),
    revision   BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    notices    TEXT NOT NULL,
    PRIMARY KEY (domain, revision)
);

CREATE TABLE plans (
    domain     TEXT NOT NULL REFERENCES domains (name),
    id         BIGINT NOT NULL,
    revision   BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    admitted   BIGINT NOT NULL,
    refused    BIGINT NOT NULL,
    network    TEXT NOT NULL,
    plan       TEXT NOT NULL,
    PRIMARY KEY (domain, id)
);

-- The network, without streams, is the one that the deployment was asked for in.
-- The journal is kept until it ends. With no plan, it clears switches. Audited is
-- 1 once the audit trail has its start, and 2 once it has its end.
CREATE TABLE deployments (
    domain     TEXT NOT NULL,
    id         BIGINT NOT NULL,
    plan       BIGINT,
    cause      TEXT NOT NULL,
    terms      TEXT NOT NULL,
    network    TEXT NOT NULL,
    journal    BYTEA,
    state      TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    ended_at   BIGINT,
    outcome    TEXT NOT NULL,
    audited    BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (domain, id),
    FOREIGN KEY (domain, plan) REFERENCES plans (domain, id)
);

CREATE UNIQUE INDEX deployments_unfinished ON deployments (domain) WHERE ended_at IS NULL;
CREATE INDEX deployments_unaudited ON deployments (domain, id) WHERE audited < 2;

-- A switch belongs to one domain, from the first deployment that may change it.
CREATE TABLE claims (
    address    TEXT PRIMARY KEY,
    domain     TEXT NOT NULL REFERENCES domains (name),
    deployment BIGINT NOT NULL
);

-- What was last read from each of a domain's switches, and what checks remember
-- of links and switches from one to the next.
CREATE TABLE readings (
    domain   TEXT PRIMARY KEY REFERENCES domains (name),
    switches TEXT NOT NULL,
    vigil    TEXT NOT NULL DEFAULT '{}'
);

CREATE TABLE tokens (
    name       TEXT PRIMARY KEY,
    sha256     TEXT NOT NULL UNIQUE,
    role       TEXT NOT NULL,
    domain     TEXT NOT NULL DEFAULT '',
    subject    TEXT NOT NULL DEFAULT '',
    created_at BIGINT NOT NULL,
    expires_at BIGINT
);

-- Who did what. An entry outlives its domain, which is empty for the site as a
-- whole. The id is created_at, or the next number that is free.
CREATE TABLE audit (
    id         BIGINT PRIMARY KEY,
    domain     TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    record     TEXT NOT NULL
);

CREATE INDEX audit_of_domain ON audit (domain, id);
CREATE INDEX audit_by_age ON audit (created_at);

-- The steering of each legacy system that has been reported on. It needs the
-- daemon's attention from due_at on.
CREATE TABLE legacy_systems (
    domain   TEXT NOT NULL REFERENCES domains (name),
    name     TEXT NOT NULL,
    steering TEXT NOT NULL,
    due_at   BIGINT,
    PRIMARY KEY (domain, name)
);

-- Only the latest reports and corrections of each system are kept.
CREATE TABLE drift_reports (
    domain        TEXT NOT NULL,
    legacy_system TEXT NOT NULL,
    id            BIGINT NOT NULL,
    record        TEXT NOT NULL,
    PRIMARY KEY (domain, legacy_system, id),
    FOREIGN KEY (domain, legacy_system) REFERENCES legacy_systems (domain, name) ON DELETE CASCADE
);

CREATE TABLE corrections (
    domain        TEXT NOT NULL,
    legacy_system TEXT NOT NULL,
    id            BIGINT NOT NULL,
    record        TEXT NOT NULL,
    PRIMARY KEY (domain, legacy_system, id),
    FOREIGN KEY (domain, legacy_system) REFERENCES legacy_systems (domain, name) ON DELETE CASCADE
);
