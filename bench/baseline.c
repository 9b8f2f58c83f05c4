// baseline FAMILY NAP_MS: the least that any receiver must do. It reads echo requests with recvmmsg and looks at none.
// With a nap it sleeps whenever the queue is empty, as lastseen does; without one it blocks in the kernel.
#define _GNU_SOURCE
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BATCH = 64, LONGEST_RUN_SECONDS = 120 };

int main(int count, char **args) {
  if (count < 3) return 2;
  int family = atoi(args[1]), nap = atoi(args[2]), buffer = 16 << 20;
  int descriptor = family == 4 ? socket(AF_INET, SOCK_RAW, IPPROTO_ICMP) : socket(AF_INET6, SOCK_RAW, IPPROTO_ICMPV6);
  if (descriptor < 0) return perror("socket"), 1;
  setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
  static char packets[BATCH][256];
  static struct sockaddr_in6 sources[BATCH];
  static struct iovec vectors[BATCH];
  static struct mmsghdr messages[BATCH];
  for (int slot = 0; slot < BATCH; slot++) {
    vectors[slot] = (struct iovec){packets[slot], sizeof packets[slot]};
    messages[slot].msg_hdr = (struct msghdr){.msg_iov = &vectors[slot], .msg_iovlen = 1};
    // An IPv6 packet comes without its header, so the source must be asked for.
    if (family == 6) messages[slot].msg_hdr.msg_name = &sources[slot], messages[slot].msg_hdr.msg_namelen = sizeof sources[slot];
  }
  alarm(LONGEST_RUN_SECONDS);
  puts("ready");
  fflush(stdout);
  for (;;) {
    if (recvmmsg(descriptor, messages, BATCH, nap ? MSG_DONTWAIT : MSG_WAITFORONE, NULL) < BATCH && nap) usleep(nap * 1000);
  }
}
