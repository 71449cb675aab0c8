#!/bin/sh
# Install what pip cannot: ngspice; with --for-tests, gnucap and xschem too; with --venv, Python's
# venv module.
set -u

have() { command -v "$1" >/dev/null 2>&1; }

apt_install() {
    flags=""
    case "$1" in --*) flags="$1" && shift ;; esac
    missing=""
    for package in "$@"; do
        dpkg -s "$package" 2>/dev/null | grep -q '^Status: .* installed' || missing="$missing $package"
    done
    [ -z "$missing" ] && return 0
    as_root=""
    [ "$(id -u)" -ne 0 ] && as_root="sudo"
    echo "Installing$missing"
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $flags $missing >/dev/null
}

case "${1:-}" in
--venv)
    have apt-get && apt_install python3-venv
    exit
    ;;
--for-tests)
    have apt-get && apt_install ngspice libngspice0 gnucap gnucap-default-plugins0
    have apt-get && apt_install --no-install-recommends xschem
    ;;
esac

have ngspice && exit 0
have apt-get && apt_install ngspice libngspice0
have ngspice || { have brew && brew install ngspice libngspice; }
have ngspice || { have conda && conda install -y -c conda-forge ngspice; }
have ngspice && exit 0
echo "ngspice could not be installed with apt, Homebrew or conda: get it from ngspice.sourceforge.io and put it on the PATH." >&2
exit 1
