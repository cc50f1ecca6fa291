#!/bin/sh
# Stores and deploys the plant, and leaves the agent's token in a file.
# It runs at each "docker compose up". Usage: setup.sh NETWORK TOKEN_FILE
set -eu
network=$1 token_file=$2
umask 077

cncd apply "$network"

# The switches may still be starting, or the daemon may be repairing them.
tries=1
until cncd deploy press-line --accept-host-keys; do
	[ $tries -lt 30 ] || exit 1
	tries=$((tries + 1))
	sleep 1
done

# The daemon shows a token only once, so one whose file is lost is replaced.
tokens=$(cncd token list)
if echo "$tokens" | grep -q '^press-agent '; then
	[ ! -s "$token_file" ] || exit 0
	cncd token revoke press-agent
fi
cncd token create press-agent --role agent --domain press-line --legacy-system old-press >"$token_file"
