#!/bin/sh
# Installs the camera program, the `cfdock` command and a systemd service on a Raspberry Pi or another Debian board.
# Usage: sudo sh onboard/linux/install.sh [ROOT]
# With ROOT, everything goes under that folder, and apt and systemd are left alone.
set -eu
root=${1:+$(realpath -m "$1")}
here=$(cd "$(dirname "$0")" && pwd)
checkout=$here/../..
home=$root/opt/cfdock
settings=$root/etc/cfdock/camera.env
python=/usr/bin/python3

fail() { echo "install.sh: $1" >&2; exit 2; }
is_a_pi() { grep -qs 'Raspberry Pi' /proc/device-tree/model; }

if [ -z "$root" ]; then
    [ "$(id -u)" = 0 ] || fail "this needs root. Run it with sudo."
    packages="python3-venv python3-numpy python3-serial python3-yaml"
    apt-get update -qq || true
    # Raspberry Pi OS has it, and Ubuntu does not.
    if is_a_pi && apt-cache show python3-picamera2 >/dev/null 2>&1; then packages="$packages python3-picamera2"; fi
    # shellcheck disable=SC2086
    apt-get install -y -qq --no-install-recommends $packages
fi
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "this needs Python 3.11, as in Debian 12 or later."
"$python" -c 'import numpy, serial, yaml' 2>/dev/null || fail "install python3-numpy, python3-serial and python3-yaml."

# Debian lets pip install only into an environment. This one sees apt's packages, since picamera2 comes only from there.
# pip must not bring a NumPy of its own, which apt's compiled modules could not use.
"$python" -m venv --system-site-packages "$home/venv"
"$home/venv/bin/pip" install --quiet --disable-pip-version-check --no-deps --only-binary :all: -r "$here/requirements.txt" ||
    fail "OpenCV could not be installed. Check the network, and use a 64-bit system."

rm -rf "$home/program"
mkdir -p "$home/program" "$root/usr/local/bin" "$root/etc/cfdock" "$root/etc/systemd/system"
tar -C "$checkout" --exclude __pycache__ -cf - pyproject.toml cli config host onboard/__init__.py onboard/camera |
    tar -C "$home/program" --no-same-owner -xf -
chmod -R a+rX "$home"
cat >"$root/usr/local/bin/cfdock" <<COMMAND
#!/bin/sh
export PYTHONPATH="$home/program\${PYTHONPATH:+:\$PYTHONPATH}" OPENBLAS_NUM_THREADS=1
exec "$home/venv/bin/python" -P -m cli.app "\$@"
COMMAND
chmod 755 "$root/usr/local/bin/cfdock"
install -m 644 "$here/cfdock-camera.service" "$root/etc/systemd/system/"

"$root/usr/local/bin/cfdock" --version
# This also shows that OpenCV loads.
port=$(cd "$home/program" && "$home/venv/bin/python" -c "
import cli.camera
from onboard.camera.pi_port import header_port
print(header_port() if $(is_a_pi && echo True || echo False) else '/dev/ttyS0')")
if [ ! -e "$settings" ]; then
    cat >"$settings" <<SETTINGS
# What cfdock-camera.service gives to \`cfdock camera\`.
# picamera, or a USB camera's name in /dev/v4l/by-id, which does not change when it is plugged in again.
CAMERA=$(is_a_pi && echo picamera || echo /dev/video0)
PORT=$port
CALIBRATION=/etc/cfdock/lens.yml
# For example: --exposure 0.004 --latency -0.008
OPTIONS=
SETTINGS
fi
if [ -z "$root" ]; then
    systemctl daemon-reload
    systemctl try-restart cfdock-camera
fi
echo "Installed. Copy the lens's calibration to /etc/cfdock/lens.yml, and check $settings."
echo "Then start it, now and at each boot: sudo systemctl enable --now cfdock-camera"
