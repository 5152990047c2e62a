// The four methods of node:tls that are wrapped. Each calls the original with the same arguments.
import tls from 'node:tls';
import { Level } from './addon.js';
import type { Engine } from './engine.js';
import { warnOfFault } from './guard.js';
import type { Handle, InternalSocket } from './internals.js';
import type { Moment, Tap } from './tap.js';

type Method = (this: never, ...args: unknown[]) => unknown;

/** Throws, with nothing changed, if node:tls is not built as we expect. */
export function patchTls(engine: Engine): void {
  const sockets = tls.TLSSocket.prototype as InternalSocket;
  if (typeof sockets._wrapHandle !== 'function') throw new Error('TLSSocket has no _wrapHandle method');

  wrap(sockets, '_wrapHandle', (original) => {
    return function _wrapHandle(this: InternalSocket, ...args: unknown[]): Handle {
      const handle: Handle = Reflect.apply(original(), this, args);
      try {
        engine.attach(this, handle, Boolean(args[0]));
      } catch (fault) {
        warnOfFault(fault);
      }
      return handle;
    };
  });

  wrap(sockets, '_destroy', (original) => {
    return function _destroy(this: InternalSocket, ...args: unknown[]): unknown {
      // The last moment at which the handle can be asked anything.
      const tap = engine.tapOf(this);
      if (tap && tap.watchers.length > 0) engine.note(tap, 'destroy', args[0]);
      return Reflect.apply(original(), this, args);
    };
  });

  wrap(sockets, 'emit', (original) => {
    return function emit(this: InternalSocket, ...args: unknown[]): unknown {
      const name = args[0];
      const moment = name === 'data' ? undefined : MOMENTS.get(name);
      const tap = moment === undefined ? undefined : engine.tapOf(this);
      if (moment === undefined || !tap) return Reflect.apply(original(), this, args);
      if (moment === 'secured') return emitSecure(engine, tap, () => Reflect.apply(original(), this, args));
      beforeEmit(engine, tap, moment, name === '_tlsError', args[1]);
      return Reflect.apply(original(), this, args);
    };
  });

  wrap(tls.Server.prototype, 'emit', (original) => {
    return function emit(this: tls.Server, ...args: unknown[]): unknown {
      if (args[0] === 'tlsClientError') {
        for (const watcher of engine.tapOf(args[2] as tls.TLSSocket)?.watchers ?? []) watcher.claimError(args[1]);
      }
      return Reflect.apply(original(), this, args);
    };
  });
}

/**
 * The events before whose listeners a socket's queue is delivered. Others, such as `keylog` and `session`, are
 * emitted in the middle of OpenSSL's work, where a callback that wrote to the socket would re-enter the engine.
 */
const MOMENTS = new Map<unknown, Moment>([
  ['connect', 'connect'],
  ['secure', 'secured'],
  ['timeout', 'timeout'],
  ['end', 'end'],
  ['_tlsError', 'error'],
  ['error', 'error'],
  ['close', 'close'],
]);

function beforeEmit(engine: Engine, tap: Tap, moment: Moment, insideEngine: boolean, error: unknown): void {
  if (tap.level !== Level.off) {
    engine.note(tap, moment, moment === 'error' ? error : undefined);
    if (insideEngine) deliverHoldingWrites(engine, tap);
    else engine.deliver(tap);
  }
  if (moment === 'close') engine.forget(tap);
}

function emitSecure(engine: Engine, tap: Tap, emit: () => unknown): unknown {
  if (tap.level === Level.off) return emit();
  engine.note(tap, null);
  const wasOpen = !tap.socket.destroyed;
  deliverHoldingWrites(engine, tap);
  // Node's own listeners use the handle, which is gone if a callback destroyed the socket.
  if (wasOpen && tap.socket.destroyed) return false;
  const result = emit();
  if (tap.watchers.length > 0) {
    engine.note(tap, 'secured');
    engine.schedule(tap);
  }
  return result;
}

/**
 * For events that Node emits with OpenSSL on the stack. What a callback writes waits until the engine has returned,
 * and so until Node has checked the peer's certificate.
 */
function deliverHoldingWrites(engine: Engine, tap: Tap): void {
  const { socket } = tap;
  const buffered = socket.writableLength;
  socket.cork();
  engine.deliver(tap);
  if (socket.writableLength === buffered) socket.uncork();
  else setImmediate(() => socket.uncork());
}

/** An inherited method is looked up at each call, so that tools which patch EventEmitter later still take effect. */
function wrap(prototype: object, name: string, make: (original: () => Method) => unknown): void {
  const own: Method | undefined = Object.getOwnPropertyDescriptor(prototype, name)?.value;
  const parent: Record<string, Method> = Object.getPrototypeOf(prototype);
  const value = make(own ? (): Method => own : (): Method => parent[name] as Method);
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}
