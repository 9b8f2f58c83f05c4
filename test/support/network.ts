/** Joins two namespaces by a veth pair on 10.N.0.0/24 and fd00:N::/64: `near` gets address 1, and `far` address 2. */
export function link(near, far, n) {
  near.sh(`ip link add down${n} type veth peer up${n} netns ${far.pid}`);
  for (const [host, device, last] of [
    [near, `down${n}`, 1],
    [far, `up${n}`, 2],
  ]) {
    host.sh(`ip link set ${device} addrgenmode none
      ip address add 10.${n}.0.${last}/24 dev ${device}
      ip address add fd00:${n}::${last}/64 dev ${device} nodad
      ip address add fe80::${last}/64 dev ${device} nodad
      ip link set ${device} up`);
  }
}

export function routeVia(host, n, last) {
  host.sh(`ip route replace default via 10.${n}.0.${last}; ip -6 route replace default via fd00:${n}::${last}`);
}

/** Replaces the host's input rules; none removes them. */
export function filterInput(host, rules = '') {
  host.sh(
    `printf '%s\\n' 'flush ruleset' 'table inet t { chain c { type filter hook input priority 0; ${rules}' '}' '}' | nft -f -`,
  );
}

export function answerPings(lab, isAnswering) {
  lab.sh(`echo ${isAnswering ? 0 : 1} > /proc/sys/net/ipv4/icmp_echo_ignore_all`);
}
