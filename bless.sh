#!/bin/sh
# Lets one user run lastseen with cap_net_raw, without systemd.
#
# A capability belongs to a program file, and here that is Node. Blessing the shared node would give raw sockets to
# every script of every user, so this blesses a private copy that only the named user can run.
set -eu

fail() {
  echo "$1" >&2
  exit "${2:-1}"
}

usage="Usage: sudo $0 [USER [NODE]]
Grants cap_net_raw to a private copy of NODE (default: the one on PATH) for USER (default: whoever ran sudo)."
case ${1:-} in -h | --help) echo "$usage" && exit ;; -*) fail "$usage" 2 ;; esac

PATH=$PATH:/usr/sbin:/sbin
user=${1:-${SUDO_USER:-}}
node=${2:-$(command -v node || true)}
main=$(dirname "$(readlink -f "$0")")/dist/cli/main.js

[ -n "$user" ] || fail "$usage" 2
[ "$(id -u)" = 0 ] || fail "Only root can grant a capability. Run this with sudo."
uid=$(id -u -- "$user" 2>/dev/null) || fail "There is no user named $user. Name the one who will run lastseen." 2
[ -x "$node" ] || fail "Node was not found. Name it: sudo $0 $user \"\$(command -v node)\"" 2
[ -f "$main" ] || fail "lastseen is not built yet. Run: npm ci"
command -v setcap >/dev/null || fail "setcap is missing. Install it: apt install libcap2-bin"

home=${PREFIX:-/usr/local}/lib/lastseen/$uid
quoted() {
  printf "'%s'" "$(printf %s "$1" | sed "s/'/'\\\\''/g")"
}

umask 022
install -d -m 755 "$home"
# The user owns the copy, so no group needs to be shared. Writing to it would strip the capability.
install -m 500 -o "$uid" "$(readlink -f "$node")" "$home/node.new"
if ! setcap cap_net_raw=ep "$home/node.new"; then
  rm -f "$home/node.new"
  fail "$home cannot hold capabilities. Set PREFIX to a directory on a local file system."
fi
mv -f "$home/node.new" "$home/node"
printf '#!/bin/sh\nexec %s %s "$@"\n' "$(quoted "$home/node")" "$(quoted "$main")" >"$home/lastseen"
chmod 755 "$home/lastseen"

cat <<TEXT
$home/node is a private copy of Node with cap_net_raw. Only $user can run it, and $node is unchanged.
As $user, start lastseen with:
  $home/lastseen --config FILE
Run this again after upgrading Node. To undo it: sudo rm -r $home
TEXT
