// load FAMILY FIRST SOURCES RATE SECONDS [tokens]: sends echo requests to loopback from SOURCES addresses in a scattered
// order, and prints how many. Source n is 127.1.0.0 + n or fd00::n. A RATE of 0 is as fast as possible.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { BATCH = 50, ICMP_LENGTH = 64, TOKEN_AT = 8 + 16 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void put32(unsigned char *at, uint32_t value) {
  value = htonl(value);
  memcpy(at, &value, 4);
}

// Writes one packet and returns its length. Token n is the number n + 1.
static int build(unsigned char *packet, int family, uint32_t source, int has_token) {
  int header = family == 4 ? 20 : 40;
  unsigned char *icmp = packet + header;
  memset(packet, 0, header + ICMP_LENGTH);
  if (family == 4) {
    packet[0] = 0x45, packet[8] = 64, packet[9] = 1, icmp[0] = 8;
    put32(packet + 12, 0x7f010000 + source);
    put32(packet + 16, 0x7f000001);
  } else {
    packet[0] = 0x60, packet[5] = ICMP_LENGTH, packet[6] = 58, packet[7] = 64, packet[8] = 0xfd, packet[39] = 1, icmp[0] = 128;
    put32(packet + 20, source);
  }
  if (has_token) put32(icmp + TOKEN_AT + 12, source + 1);
  uint32_t sum = family == 4 ? 0 : ICMP_LENGTH + 58;
  for (unsigned char *at = family == 4 ? icmp : packet + 8; at < icmp + ICMP_LENGTH; at += 2) sum += at[0] << 8 | at[1];
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  icmp[2] = ~sum >> 8, icmp[3] = ~sum;
  return header + ICMP_LENGTH;
}

int main(int count, char **args) {
  if (count < 6) return 2;
  int family = atoi(args[1]);
  long first = atol(args[2]), sources = atol(args[3]), rate = atol(args[4]), sent = 0;
  struct sockaddr_in to4 = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  struct sockaddr_in6 to6 = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
  int descriptor = socket(family == 4 ? AF_INET : AF_INET6, SOCK_RAW, IPPROTO_RAW);
  static unsigned char packets[BATCH][128];
  struct iovec vectors[BATCH];
  struct mmsghdr messages[BATCH];
  int batch = rate > 0 && rate < 1000 ? 1 : BATCH;

  for (double start = now(), end = start + atof(args[5]); now() < end;) {
    for (int slot = 0; slot < batch; slot++) {
      // Stepping by a prime visits every source, in an order that no cache can follow.
      vectors[slot] = (struct iovec){packets[slot], build(packets[slot], family, first + (sent + slot) * 7919 % sources, count > 6)};
      messages[slot].msg_hdr = (struct msghdr){.msg_name = family == 4 ? (void *)&to4 : (void *)&to6,
                                               .msg_namelen = family == 4 ? sizeof to4 : sizeof to6,
                                               .msg_iov = &vectors[slot],
                                               .msg_iovlen = 1};
    }
    int done = sendmmsg(descriptor, messages, batch, 0);
    if (done < 0) return perror("sendmmsg"), 1;
    sent += done;
    double ahead = rate > 0 ? start + (double)sent / rate - now() : 0;
    if (ahead > 0) nanosleep(&(struct timespec){(time_t)ahead, (ahead - (time_t)ahead) * 1e9}, NULL);
  }
  printf("%ld\n", sent);
}
