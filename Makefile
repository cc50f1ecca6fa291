GOLANGCI_LINT := bin/golangci-lint-2.12.2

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

# Building the linter takes minutes, so conda-forge's build is taken where micromamba has it.
bin/golangci-lint-%:
	mkdir -p bin
	if command -v micromamba >/dev/null && \
		micromamba create -q -y -p "$(CURDIR)/bin/conda" --override-channels -c conda-forge golangci-lint=$*; \
	then cp bin/conda/bin/golangci-lint $@ && rm -r bin/conda; \
	else GOBIN="$(CURDIR)/bin" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$* && mv bin/golangci-lint $@; \
	fi
