#!/usr/bin/env bash
# Install the committed package in clean environments outside the checkout, with core
# dependencies only, and run the demo. Needs uv, and Python 3.11 and 3.13.
set -euo pipefail
repo=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
git clone --quiet "$repo" "$scratch/clone"
cd "$scratch"

try() {
    uv venv --quiet --python "$2" "$1"
    uv pip install --quiet --python "$1" "$3"
    "$1/bin/mne-emgcoh" demo --out "$1/demo" >/dev/null
    test -s "$1/demo/report.html" -a -s "$1/demo/study/reliability.csv"
    echo "$1: ran the demo on $("$1/bin/python" --version)"
}

uv build --quiet --out-dir dist clone
try wheel "${PYTHON313:-3.13}" dist/*.whl
try sdist "${PYTHON311:-3.11}" dist/*.tar.gz
try git "${PYTHON311:-3.11}" "git+file://$scratch/clone"
