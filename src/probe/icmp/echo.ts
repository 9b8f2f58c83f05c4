import { formatWords, sameWords, type Address } from '../../common/address.js';
import { HEADER_LENGTH, writeEchoHeader } from '../../icmp/codec.js';
import type { IcmpError } from '../../icmp/error-message.js';
import type { Outgoing, Packet } from '../../icmp/socket.js';
import type { Attempt, Miss, Subject } from '../attempt.js';

const NONCE_LENGTH = 8;

/** One echo request, from its sending until nothing more is expected of it. */
export class Echo implements Outgoing {
  error: string | undefined;
  /** Its identifier and sequence number. */
  key = 0;
  sentAt = 0.5;
  /** When it times out, and after that when it is forgotten. */
  due = 0.5;
  state: 'waiting' | 'answered' | 'failed' = 'waiting';
  /** Why it has failed, should no reply come after all. */
  warning: Miss | undefined;
  hasBeenResent = false;
  #resolve: ((attempt: Attempt) => void) | undefined;
  #data: DataView;
  readonly #nonce: number;

  /** Unless the user chose the payload, its start is `nonce` and the key, so that no other probe's reply can pass. */
  constructor(
    public subject: Subject,
    public address: Address,
    public signal: AbortSignal,
    data: DataView,
    nonce: number,
    resolve: (attempt: Attempt) => void,
  ) {
    this.#data = data;
    this.#nonce = nonce;
    this.#resolve = resolve;
  }

  /** An echo lives just long enough to be expensive to collect, so one that is forgotten serves again. */
  reuse(
    subject: Subject,
    address: Address,
    signal: AbortSignal,
    data: DataView,
    resolve: (attempt: Attempt) => void,
  ): this {
    this.subject = subject;
    this.address = address;
    this.signal = signal;
    this.#data = data;
    this.#resolve = resolve;
    this.state = 'waiting';
    this.warning = undefined;
    this.hasBeenResent = false;
    return this;
  }

  write(view: DataView, offset: number): number {
    const data = this.#data;
    const start = offset + HEADER_LENGTH;
    let at = 0;
    for (; at + 4 <= data.byteLength; at += 4) view.setInt32(start + at, this.#wordAt(at));
    for (; at < data.byteLength; at++) view.setUint8(start + at, data.getUint8(at));
    writeEchoHeader(view, offset, HEADER_LENGTH + data.byteLength, this.address.family, this.key);
    return HEADER_LENGTH + data.byteLength;
  }

  /** Whether the packet carries exactly this request's data. */
  isCarriedBy({ view, start, length }: Packet): boolean {
    const data = this.#data;
    if (length !== HEADER_LENGTH + data.byteLength) return false;
    let at = 0;
    for (; at + 4 <= data.byteLength; at += 4)
      if (view.getInt32(start + HEADER_LENGTH + at) !== this.#wordAt(at)) return false;
    for (; at < data.byteLength; at++)
      if (view.getUint8(start + HEADER_LENGTH + at) !== data.getUint8(at)) return false;
    return true;
  }

  /** Says whether the reply was this request's. */
  takeReply(packet: Packet): boolean {
    const { subject } = this;
    const isFromTarget = sameWords(packet.source, this.address);
    if ((!isFromTarget && subject.settings.verifySource) || !this.isCarriedBy(packet)) return false;
    // The kernel's timestamp comes from the wall clock, which may have been stepped since.
    const rtt = Math.max(0, Math.min(packet.receivedAt, performance.now()) - this.sentAt);
    if (this.state !== 'waiting' || rtt > subject.settings.timeout)
      subject.onExtraReply(this.state === 'answered' ? 'duplicate' : 'late');
    else
      this.finish({
        ok: true,
        rtt,
        bytes: packet.length,
        ttl: packet.ttl || undefined,
        from: isFromTarget ? undefined : formatWords(packet.family, packet.source),
      });
    return true;
  }

  /** Says whether the error was about this request. */
  takeError({ reason, description, code, mtu, mpls, interfaces, destination }: IcmpError, packet: Packet): boolean {
    if (!sameWords(destination, this.address)) return false;
    const router = formatWords(packet.family, packet.source);
    const notes = [
      ...mpls.map(({ label }) => `MPLS label ${label}`),
      ...interfaces.map((info) => `${info.role} interface ${info.name ?? info.address ?? info.index}`),
    ];
    const failure: Miss = {
      ok: false,
      reason,
      message: [`${description}, from ${router}`, ...notes.slice(0, 8)].join(', '),
      router,
      code,
      mtu,
      mpls,
      interfaces,
    };
    // A router that asks for less traffic may have forwarded the packet all the same.
    if (reason === 'source-quench') this.warning = failure;
    else this.finish(failure);
    return true;
  }

  finish(attempt: Attempt): void {
    if (this.state !== 'waiting') return;
    this.state = attempt.ok ? 'answered' : 'failed';
    // A firewall may be stuck on this identifier.
    if (!attempt.ok) this.subject.identifierUses = 0;
    this.#resolve?.(attempt);
    this.#resolve = undefined;
  }

  #wordAt(offset: number): number {
    if (offset >= NONCE_LENGTH || this.subject.settings.payload) return this.#data.getInt32(offset);
    return offset === 0 ? this.#nonce : this.key;
  }
}
