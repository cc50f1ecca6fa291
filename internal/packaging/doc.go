// Package packaging holds the tests of what is shipped: the release files, the
// systemd unit, the Dockerfile and docker-compose.yml.
package packaging
