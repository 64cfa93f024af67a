#!/bin/sh
# Installs or upgrades wearwatch as a service, or removes it. Config and data are never changed.
set -eu

usage() {
    cat <<USAGE
Usage: $0 [OPTION]...
  --profile NAME  for the first config: point-machine (default), bearing or process
  --extras A,B    such as modbus,commands
  --wheels DIR    install from a folder made by \`make wheels\`, with no network
  --root DIR      install under DIR, and leave the running system alone
  --uninstall     remove all but the config, the data and their user
\$PYTHON names the interpreter, if not python3.
USAGE
}

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

here=$(cd "$(dirname "$0")" && pwd)
profile=point-machine extras="" wheels="" root="" uninstall=""
while [ $# -gt 0 ]; do
    case $1 in
        --uninstall) uninstall=yes; shift; continue ;;
        -h | --help) usage; exit ;;
        --profile | --extras | --wheels | --root) [ -n "${2:-}" ] || fail "$1 needs a value; see --help" ;;
        *) fail "unknown option $1; see --help" ;;
    esac
    case $1 in
        --profile) profile=$2 ;;
        --extras) extras="[$2]" ;;
        --wheels) wheels=$2 ;;
        --root) mkdir -p "$2"; root=$(cd "$2" && pwd); root=${root%/} ;;
    esac
    shift 2
done
[ -n "$root" ] || [ "$(id -u)" -eq 0 ] || fail "it changes /opt and /etc; run it with sudo"
umask 022

venv=$root/opt/wearwatch
link=$root/usr/local/bin/wearwatch
config=$root/etc/wearwatch/config.toml
unit=$root/etc/systemd/system/wearwatch.service
users=$root/etc/sysusers.d/wearwatch.conf
lock=$root/etc/tmpfiles.d/wearwatch.conf
rules=$root/etc/udev/rules.d/99-wearwatch.rules

# Only a running systemd, and only the real root, are told anything.
tell() {
    if [ -z "$root" ] && [ -d /run/systemd/system ]; then "$@"; fi
}

if [ -n "$uninstall" ]; then
    if [ -e "$unit" ]; then tell systemctl disable --now wearwatch; fi
    rm -rf "$venv"
    rm -f "$link" "$unit" "$users" "$lock" "$rules"
    tell systemctl daemon-reload
    echo "Removed. $root/etc/wearwatch, $root/var/lib/wearwatch and the user wearwatch are kept."
    exit
fi

python=${PYTHON:-python3}
"$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 10))' 2>/dev/null ||
    fail "it needs Python 3.10 or later with venv; apt-get install python3-venv, or set \$PYTHON"
command -v systemd-sysusers >/dev/null || fail "it needs systemd-sysusers; apt-get install systemd"
# A copy in a folder of wheels installs from that folder.
if [ -z "$wheels" ] && [ ! -e "$here/../pyproject.toml" ]; then wheels=$here/..; fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
# 32-bit Raspberry Pi OS boots a 64-bit kernel on a Pi 4 or 5. pip would go by the kernel, and ask
# for onnxruntime, which has no 32-bit build.
as_built=""
if "$python" -c 'import sys; sys.exit(sys.maxsize > 2**32)'; then
    as_built='platform.machine = lambda: "armv7l"'
fi
pip() {
    "$venv/bin/python" -I -c "import platform, runpy; $as_built
runpy.run_module('pip', run_name='__main__')" --quiet --disable-pip-version-check "$@"
}
if [ -n "$wheels" ]; then
    set -- --no-index --find-links "$wheels"
else
    # Built from a copy, since a stale build/ in the checkout would end up in the wheel.
    mkdir "$scratch/source"
    (cd "$here/.." && cp -R agent drivers models pyproject.toml README.md "$scratch/source")
    pip wheel --no-deps --wheel-dir "$scratch" "$scratch/source"
    wheels=$scratch
fi
wheel=$(find "$wheels" -maxdepth 1 -name 'wearwatch-*.whl' | sort -V | tail -n 1)
[ -n "$wheel" ] || fail "there is no wearwatch wheel in $wheels; make the folder with \`make wheels\`"
# pip changes nothing unless it has all that it needs. It takes a wheel of the same version for
# the one that is there, hence the second step.
pip install "$@" "$wheel$extras" || fail "pip failed, as it says above; check the network or the wheels"
pip install --no-index --no-deps --force-reinstall "$wheel"

# The first config is made before the service, so that a wrong --profile leaves none.
[ -e "$config" ] || "$venv/bin/wearwatch" init "$profile" >"$scratch/config.toml"
upgrade=""
if [ -e "$unit" ]; then upgrade=yes; fi

mkdir -p "$(dirname "$link")" "$(dirname "$config")"
ln -sf "$venv/bin/wearwatch" "$link"
install -D -m 644 "$here/wearwatch.service" "$unit"
install -D -m 644 "$here/wearwatch.sysusers" "$users"
install -D -m 644 "$here/wearwatch.tmpfiles" "$lock"
install -D -m 644 "$here/99-wearwatch.rules" "$rules"
systemd-sysusers ${root:+"--root=$root"} wearwatch.conf
tell systemd-tmpfiles --create wearwatch.conf
tell systemctl daemon-reload
tell udevadm trigger --action=add --subsystem-match=spidev --subsystem-match=gpio --subsystem-match=iio

if [ -e "$config" ] && [ -n "$upgrade" ]; then
    tell systemctl try-restart wearwatch
    echo "Upgraded. The config and the data are as they were; see \`wearwatch status\`."
else
    [ -e "$config" ] || install -m 644 "$scratch/config.toml" "$config"
    echo "Installed. Edit $config, then run:"
    echo "  wearwatch check --live && systemctl enable --now wearwatch"
fi
