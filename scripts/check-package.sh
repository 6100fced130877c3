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

# A user's folder, with a script and a file by the name of each of our folders.
mkdir user
cp "$checkout/examples/first_dock.py" user
for name in cli config estimation flightlog gui host missions mocap onboard radio sim station; do
    echo "raise SystemExit('the $name.py of the user was imported')" >"user/$name.py"
done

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
    export PYTHONPATH="$scratch/user"
    "$kind/bin/cfdock" fly --log "$kind.mcap" 2>fly.log || { cat fly.log; exit 1; }
    "$kind/bin/cfdock" report "$kind.mcap" --out "$kind.html"
    "$kind/bin/cfdock" marker --out "$kind.pdf" >/dev/null
    "$kind/bin/cfdock" run user/first_dock.py >script.log 2>&1 || { cat script.log; exit 1; }
    "$kind/bin/python" -c "import cfdock; assert cfdock.read_log('$kind.mcap').outcome == 'completed'"
    unset PYTHONPATH
    ls "$kind"/lib/*/site-packages/cfdock/py.typed >/dev/null
    "$kind/bin/python" -c "from flightlog.reader import read_log"
    echo "$kind: $("$kind/bin/cfdock" --version) installs, flies, reports and runs a script on $("$python" --version)"
done
