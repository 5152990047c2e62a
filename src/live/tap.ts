import type { SecureContext, Server, TLSSocket } from 'node:tls';
import { Level } from './addon.js';
import type { Engine } from './engine.js';
import { raiseLater, warnOfFault, warnOnce } from './guard.js';
import type { Handle, InternalSocket } from './internals.js';
import type { RecordReceiver, StateName } from './queue.js';

/**
 * Called for every state, alert and exit that OpenSSL raises, in order, just after the engine returns.
 * It may write to the socket, destroy it or change callbacks.
 */
export type InfoCallback = (socket: TLSSocket, where: number, ret: number) => void;

/** What Node does to a socket, as opposed to what OpenSSL raises. */
export type Moment = 'connect' | 'secured' | 'timeout' | 'end' | 'error' | 'destroy' | 'close';

/** Follows one socket in full. Only `dispatch` may run user code: the rest can be called on OpenSSL's stack. */
export interface Watcher extends RecordReceiver {
  /** Whether it has user code to run before the connection fails or ends. */
  readonly prompt: boolean;
  moment(time: number, moment: Moment, error: unknown): void;
  /** An error that Node made about this socket but did not pass through it. */
  claimError(error: unknown): void;
  dispatch(): void;
}

interface Raised {
  where: number;
  ret: number;
  name: StateName;
}

const NO_WATCHERS: readonly Watcher[] = [];

/** The link between one TLSSocket and its SSL. It holds what was raised until user code may safely run. */
export class Tap implements RecordReceiver {
  readonly socket: InternalSocket;
  readonly createdAt: number;
  readonly server: Server | undefined;
  handle: Handle;
  context: SecureContext;
  id = 0;
  ownCallback: InfoCallback | null = null;
  watchers: readonly Watcher[] = NO_WATCHERS;
  /** The state at the event being delivered, or else at the last one. */
  stateName: StateName | null = null;
  delivering = false;
  closed = false;
  level: number = Level.off;
  /** Whether the engine has us on its list of taps to deliver. */
  due = false;
  readonly #engine: Engine;
  /** The socket's own, or else its server's or context's. */
  #callback: InfoCallback | undefined;
  #raised: Raised[] | null = null;
  #eager: boolean;

  /** A client on an `upgraded` socket may start its handshake before its maker has the chance to ask for events. */
  constructor(engine: Engine, socket: InternalSocket, handle: Handle, upgraded: boolean) {
    this.#engine = engine;
    this.socket = socket;
    this.handle = handle;
    this.context = handle._secureContext;
    const { server, isServer } = socket._tlsOptions;
    this.server = server;
    this.#eager = upgraded && !isServer;
    this.createdAt = engine.addon.now();
  }

  /** Has the engine queue as much as is wanted now, and no more. To be called after any change to who listens. */
  refresh(): void {
    const { server, watchers } = this;
    const callbacks = this.#engine.contextCallbacks;
    // What lies in the queue was raised before this change, and is not for a callback that has only now been set.
    if (this.level === Level.lazy) this.#engine.note(this, null);
    this.#callback = this.ownCallback ?? (server && callbacks.get(server)) ?? callbacks.get(this.context);
    let level: number = this.#callback ? Level.states : Level.off;
    if (this.#eager) level = Level.messages;
    else if (watchers.length > 0)
      level = this.#callback || watchers.some(({ prompt }) => prompt) ? Level.messages : Level.lazy;
    if (level === this.level) return;
    this.#engine.inUse = true;
    this.#engine.addon.setLevel(this.id, level);
    this.level = level;
  }

  state(time: number, where: number, ret: number, name: StateName, reason: number): void {
    if (this.#eager || this.#callback) {
      this.#raised ??= [];
      this.#raised.push({ where, ret, name });
    }
    if (!this.delivering) this.stateName = name;
    for (const watcher of this.watchers) watcher.state(time, where, ret, name, reason);
  }

  message(time: number, writing: boolean, contentType: number, bytes: Buffer, start: number, end: number): void {
    for (const watcher of this.watchers) watcher.message(time, writing, contentType, bytes, start, end);
  }

  header(time: number, bytes: Buffer): void {
    for (const watcher of this.watchers) watcher.header(time, bytes);
  }

  dropped(): void {
    warnOnce(
      'TLSWHY_EVENTS_DROPPED',
      'A TLS peer raised events faster than they could be queued, and some were dropped.',
    );
    for (const watcher of this.watchers) watcher.dropped();
  }

  /** Runs the user's callbacks for all that has been pulled. */
  deliver(): void {
    if (this.delivering) {
      // A callback made the socket emit. Order comes first, so the rest waits for that callback to return.
      this.#engine.schedule(this);
      return;
    }
    this.delivering = true;
    try {
      this.#callBack();
      for (const watcher of this.watchers) watcher.dispatch();
    } catch (error) {
      warnOfFault(error);
    }
    this.delivering = false;
    if (this.#eager && this.stateName) {
      this.#eager = false;
      this.refresh();
    }
  }

  #callBack(): void {
    const raised = this.#raised;
    if (!raised) return;
    // What a callback causes to be pulled joins this list, and is reached by this loop.
    for (const { where, ret, name } of raised) {
      this.stateName = name;
      const callback = this.#callback;
      try {
        callback?.(this.socket, where, ret);
      } catch (error) {
        raiseLater(error);
      }
    }
    this.#raised = null;
  }
}
