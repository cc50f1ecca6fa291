GOLANGCI_LINT := bin/golangci-lint-v2.15.0

.PHONY: build dist test bench lint linter generate

build:
	CGO_ENABLED=0 go build -o bin/cncd ./cmd/cncd

# Archives, Debian packages and checksums. Takes VERSION, ARCHES, MAINTAINER and BUILDFLAGS.
dist:
	@deploy/dist.sh

# The secrets of docker-compose.yml, made once.
.env:
	umask 077 && for name in CNCD_ADMIN_TOKEN POSTGRES_PASSWORD SWITCH_PASSWORD; do \
		echo "$$name=$$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"; \
	done >$@

# Property tests draw the same cases each time. RAPID_SEED=0 draws new ones.
export RAPID_SEED ?= 1

test:
	go test $(TESTFLAGS) ./...

BENCH ?= .
bench:
	go test ./internal/bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 1h

linter: $(GOLANGCI_LINT)

lint: linter
	$(GOLANGCI_LINT) run ./...

generate:
	go generate ./...

bin/golangci-lint-%:
	GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*
	mv bin/golangci-lint $@
