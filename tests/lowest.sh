#!/usr/bin/env bash
# Run the main tests on the lowest versions that pyproject.toml allows, in .venv-lowest.
set -euo pipefail
cd "$(dirname "$0")/.."

bin=.venv-lowest/bin
if [[ ! .venv-lowest/ready -nt pyproject.toml ]]; then
    python3 -m venv --clear .venv-lowest
    $bin/pip install --quiet uv
    $bin/uv pip install --quiet --python $bin/python --resolution lowest-direct --editable ".[all]"
    $bin/uv pip install --quiet --python $bin/python hypothesis polars simpy \
        pytest pytest-timeout pytest-xdist
    touch .venv-lowest/ready
fi

if (($# == 0)); then
    set -- tests/api tests/cli tests/readers tests/results tests/runner tests/storage
fi
$bin/pytest -q -rsfE -n auto --dist worksteal -m "not slow" "$@"
