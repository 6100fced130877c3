#!/bin/sh
# Installs a wheel, an sdist or the last commit into a clean environment, and flies and reports outside the checkout.
# Usage: check-package.sh PYTHON wheel|sdist|git...
set -eu
python=$("$1" -c 'import sys; print(sys.executable)')
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1 XDG_RUNTIME_DIR="$scratch" XDG_DATA_HOME="$scratch"
unset PYTHONPATH

for kind in "$@"; do
    "$python" -m venv "$kind"
    case $kind in
        git) package="git+file://$checkout" ;;
        wheel | sdist)
            [ -d dist ] || {
                "$python" -m venv builder && builder/bin/pip install build
                # The wheel is built from the sdist, so a file that the sdist lacks shows in both.
                builder/bin/python -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
            }
            if [ "$kind" = wheel ]; then package=$(echo dist/*.whl); else package=$(echo dist/*.tar.gz); fi ;;
        *) echo "unknown kind $kind: choose wheel, sdist or git" >&2; exit 2 ;;
    esac
    "$kind/bin/pip" install --no-compile -c "$checkout/constraints.txt" "$package"
    "$kind/bin/cfdock" fly --log "$kind.mcap" 2>fly.log || { cat fly.log; exit 1; }
    "$kind/bin/cfdock" report "$kind.mcap" --out "$kind.html"
    "$kind/bin/cfdock" marker --out "$kind.pdf" >/dev/null
    echo "$kind: $("$kind/bin/cfdock" --version) installs, flies and reports on $("$python" --version)"
done
