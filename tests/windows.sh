#!/usr/bin/env bash
# Run pytest in a Windows Python under Wine. The first use sets that up in .venv-windows.
set -euo pipefail
cd "$(dirname "$0")/.."

home="$PWD/.venv-windows"
wine=$(command -v wine64 || command -v /usr/lib/wine/wine64 || command -v wine || true)
if [[ -z $wine ]] || ! command -v micromamba >/dev/null; then
    echo "This needs Wine (apt-get install wine wine64) and micromamba on the PATH." >&2
    exit 2
fi

inside="Z:${home//\//\\}\\python"
export WINEPREFIX="$home/wine" WINEDEBUG=-all LANG=C.UTF-8
export WINEPATH="$inside;$inside\\Library\\bin"
# NumPy needs Microsoft's C runtime, which comes with this Python. Wine 8's own lacks crealf.
export WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b'

if [[ ! $home/ready -nt pyproject.toml || ! $home/ready -nt tests/windows.sh ]]; then
    rm -rf "$home"
    # Under Wine 8 the newest Typer does not load.
    micromamba create -q -y -p "$home/python" --platform win-64 -c conda-forge python=3.11
    python3 -m venv "$home/tools"
    "$home/tools/bin/pip" install --quiet uv
    "$home/tools/bin/uv" pip install --quiet --target "$home/python/Lib/site-packages" \
        --python-version 3.11 --python-platform x86_64-pc-windows-msvc \
        --requirements pyproject.toml --extra plot typer==0.18.0 hypothesis pytest pytest-timeout
    echo "Z:$PWD/src" >"$home/python/Lib/site-packages/stopwise.pth"
    "$wine" wineboot -i
    "$wine" winecfg -v win10
    touch "$home/ready"
fi

"$wine" "$home/python/python.exe" -m pytest -q -rsfE -p no:cacheprovider "$@" </dev/null 2>&1 | cat
