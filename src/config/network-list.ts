import type { Network } from '../common/address.js';

const FIELDS = 7;

/** The peers' networks in file order, packed: as objects they would take five times the memory. */
export class NetworkList {
  size = 0;
  #fields = new Int32Array(16 * FIELDS);

  add({ family, prefix, a, b, c, d }: Network, peer: number): void {
    if (this.size * FIELDS === this.#fields.length) {
      const larger = new Int32Array(2 * this.#fields.length);
      larger.set(this.#fields);
      this.#fields = larger;
    }
    this.#fields.set([peer, family, prefix, a, b, c, d], this.size++ * FIELDS);
  }

  copy(): NetworkList {
    const copy = new NetworkList();
    copy.size = this.size;
    copy.#fields = this.#fields.slice();
    return copy;
  }

  /** `peer` is a position in `Config.monitors`. */
  forEach(visit: (network: Network, peer: number, position: number) => void): void {
    for (let position = 0; position < this.size; position++) {
      const field = (offset: number): number => this.#fields[position * FIELDS + offset] ?? 0;
      visit(
        { family: field(1) === 4 ? 4 : 6, prefix: field(2), a: field(3), b: field(4), c: field(5), d: field(6) },
        field(0),
        position,
      );
    }
  }
}
