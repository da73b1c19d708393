#!/usr/bin/env bash
# Install the committed HEAD as a wheel and from git, each into a clean environment outside the checkout,
# and run the demo, curate and the dashboard there. usage: [PYTHON=python3.13] tools/check_install.sh
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH SONDEDB_URL

try() {
    mkdir "$1" && cd "$1"
    "${PYTHON:-python3}" -m venv env
    env/bin/pip install --quiet "$2"
    env/bin/sondedb --db demo.sqlite demo --no-dashboard --files files >/dev/null
    env/bin/sondedb curate files/station --name winter --months 12,1,2,3 --report winter.html >/dev/null
    port=$(env/bin/python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    BROWSER=true env/bin/sondedb dashboard --port "$port" >/dev/null &
    curl --silent --fail --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused "http://127.0.0.1:$port/_stcore/health" >/dev/null
    kill $!
    echo "$1: demo, curate and dashboard run"
    cd ..
}

"${PYTHON:-python3}" -m pip wheel --quiet --no-deps --wheel-dir dist "git+file://$checkout"
try wheel "$(echo "$work"/dist/sondedb-*.whl)"
try git "git+file://$checkout"
