import { Socket } from 'node:net';
import { Tap } from './tap.js';

const FIRST_SWEEP = 1024;

/** A constructor that gives back its argument, so that a subclass puts its private fields on that object. */
class Borrower {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its whole purpose
    return object;
  }
}

/** A socket's tap, in a private field: as hidden as in a WeakMap, without the work that one gives each collection. */
export class TapField extends Borrower {
  readonly #tap: Tap;

  constructor(tap: Tap) {
    super(tap.socket);
    this.#tap = tap;
  }

  static of(socket: object): Tap | undefined {
    return #tap in socket ? socket.#tap : undefined;
  }
}

/** The taps of the sockets that have not closed, by the addon's id. It keeps no socket from being collected. */
export class TapTable {
  readonly #entries = new Map<number, Tap | WeakRef<Tap>>();
  #sweepAt = FIRST_SWEEP;

  add(tap: Tap): void {
    // A socket on a TCP or pipe handle lives until it closes anyway, and so is spared the cost of a WeakRef.
    const beneath = tap.handle._parentWrap;
    const pinned = !beneath || Object.getPrototypeOf(beneath) === Socket.prototype;
    this.#entries.set(tap.id, pinned ? tap : new WeakRef(tap));
    // One that is collected without closing leaves its entry behind.
    if (this.#entries.size > this.#sweepAt) this.#sweepAt = Math.max(FIRST_SWEEP, this.all().length * 2);
  }

  get(id: number): Tap | undefined {
    const entry = this.#entries.get(id);
    return entry instanceof Tap ? entry : entry?.deref();
  }

  delete(id: number): void {
    this.#entries.delete(id);
  }

  all(): Tap[] {
    const taps: Tap[] = [];
    for (const id of this.#entries.keys()) {
      const tap = this.get(id);
      if (tap) taps.push(tap);
      else this.#entries.delete(id);
    }
    return taps;
  }
}
