-- +goose Up

-- The links and switches that are down. They change with the domain's revision.
ALTER TABLE domains ADD COLUMN failures TEXT NOT NULL DEFAULT 'null';

-- What checks remember of links and switches from one to the next.
ALTER TABLE readings ADD COLUMN vigil TEXT NOT NULL DEFAULT '{}';
